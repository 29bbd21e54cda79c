//! What the page's server refuses. The page itself is tested in a browser, from `python/tests`.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::Child;

use crate::support::command::Folder;

pub struct Server {
    folder: Folder,
    child: Child,
    /// As a browser would write it in `Host`.
    address: String,
    token: String,
}

impl Server {
    fn start() -> Self {
        Self::of("networks/asia.bif".as_ref())
    }

    pub fn of(net: &std::path::Path) -> Self {
        let folder = Folder::new();
        let mut child = folder.start(&format!("exec bnquery view --net '{}'", net.display()));
        let mut line = String::new();
        BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        Self {
            folder,
            child,
            address: line.split('/').nth(2).unwrap().to_owned(),
            token: line.split('/').nth(3).unwrap().to_owned(),
        }
    }

    pub fn answers_a_click(&self) -> bool {
        self.post("Host: HOST", NO_EVIDENCE) == 200
    }

    fn connect(&self) -> TcpStream {
        TcpStream::connect(&self.address).unwrap()
    }

    /// The status of the response. `HOST` stands for the server's address.
    fn status(&self, request: &str) -> u16 {
        self.status_without_token(&request.replacen(" /", &format!(" /{}/", self.token), 1))
    }

    fn status_without_token(&self, request: &str) -> u16 {
        let mut stream = self.connect();
        stream.write_all(request.replace("HOST", &self.address).as_bytes()).unwrap();
        status_of(&stream)
    }

    fn post(&self, headers: &str, body: &str) -> u16 {
        self.status(&format!("POST /marginals HTTP/1.1\r\n{headers}\r\nContent-Length: {}\r\n\r\n{body}", body.len()))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn status_of(mut stream: &TcpStream) -> u16 {
    let mut start = [0; 12];
    stream.read_exact(&mut start).unwrap();
    String::from_utf8_lossy(&start[9..]).parse().unwrap()
}

const NO_EVIDENCE: &str = r#"{"evidence": {}}"#;

#[test]
fn only_its_own_page_is_answered() {
    let server = Server::start();
    let port = server.address.strip_prefix("127.0.0.1:").unwrap();
    assert_eq!(server.post("Host: HOST\r\nOrigin: http://HOST", NO_EVIDENCE), 200);
    assert_eq!(server.post(&format!("host: localhost:{port}"), NO_EVIDENCE), 200);
    assert_eq!(server.post("Host: localhost:9\r\nOrigin: http://localhost:9", NO_EVIDENCE), 200, "through a tunnel");
    for headers in [
        "Accept: */*",
        "Host: localhost",
        "Host: localhost:9\r\nOrigin: http://HOST",
        &format!("Host: example.invalid:{port}"),
        "Host: HOST.example.invalid",
        "Host: HOST\r\nHost: example.invalid",
        "Host: HOST\r\nOrigin: http://example.invalid",
        "Host: HOST\r\nOrigin: http://127.0.0.1:1",
        "Host: HOST\r\nOrigin: null",
    ] {
        assert_eq!(server.post(headers, NO_EVIDENCE), 403, "{headers}");
    }
    // The kernel's table of sockets has the address backwards, in hexadecimal, and 0A for one that listens.
    let sockets = std::fs::read_to_string(format!("/proc/{}/net/tcp", server.child.id())).unwrap();
    assert!(sockets.contains(&format!("0100007F:{:04X} 00000000:0000 0A", port.parse::<u16>().unwrap())));
}

#[test]
fn it_serves_no_files_and_takes_no_other_methods() {
    let server = Server::start();
    assert_eq!(server.status("GET / HTTP/1.1\r\nHost: HOST\r\n\r\n"), 200);
    for path in ["/networks/asia.bif", "/../networks/asia.bif", "/%2e%2e/page.js", "/page.js/"] {
        assert_eq!(server.status(&format!("GET {path} HTTP/1.1\r\nHost: HOST\r\n\r\n")), 404, "{path}");
    }
    assert_eq!(server.status("DELETE / HTTP/1.1\r\nHost: HOST\r\n\r\n"), 405);
    assert_eq!(server.status("good morning\r\n\r\n"), 400);
    for body in ["", "{", r#"{"evidence": {"lungs": "yes"}}"#, r#"{"evidence": "examples/asia.json"}"#] {
        assert_eq!(server.post("Host: HOST", body), 400, "{body}");
    }
    assert_eq!(server.post("Host: HOST", r#"{"evidence": {"lung": "yes", "either": "no"}}"#), 409);
}

#[test]
fn drafts_meet_the_same_refusals_and_no_file_is_written() {
    let server = Server::start();
    let post = |path: &str, headers: &str, body: &str| {
        server.status(&format!("POST {path} HTTP/1.1\r\n{headers}\r\nContent-Length: {}\r\n\r\n{body}", body.len()))
    };
    let saving = |format: &str, table: &str| {
        let model = format!(r#"{{"variables": [{{"name": "a", "states": ["x", "y"], "table": {table}}}]}}"#);
        format!(r#"{{"evidence": {{}}, "format": "{format}", "model": {model}}}"#)
    };
    for path in ["/save", "/marginals"] {
        assert_eq!(post(path, "Host: HOST", &saving("bif", "[0.5, 0.5]")), 200);
        assert_eq!(post(path, "Host: HOST", &saving("bif", "[0.5, 0.7]")), 400);
        assert_eq!(post(path, "Host: HOST\r\nOrigin: null", &saving("bif", "[0.5, 0.5]")), 403);
        assert_eq!(post(path, "Host: HOST", r#"{"evidence": {}, "model": "networks/alarm.bif"}"#), 400);
        assert_eq!(
            server.status(&format!("POST {path} HTTP/1.1\r\nHost: HOST\r\nContent-Length: 1048577\r\n\r\n")),
            413
        );
    }
    assert_eq!(post("/save", "Host: HOST", &saving("out.json", "[0.5, 0.5]")), 400);
    assert_eq!(server.status_without_token("GET /model HTTP/1.1\r\nHost: HOST\r\n\r\n"), 403);
    assert_eq!(server.folder.run("ls").out, "examples\nnetworks\n");
}

#[test]
fn a_request_is_limited_in_size() {
    let server = Server::start();
    assert_eq!(server.status("POST /marginals HTTP/1.1\r\nHost: HOST\r\nContent-Length: 1048577\r\n\r\n"), 413);
    assert_eq!(server.status("POST /marginals HTTP/1.1\r\nHost: HOST\r\nTransfer-Encoding: chunked\r\n\r\n"), 411);
    assert_eq!(server.post(&format!("Host: HOST\r\nCookie: {}", "a".repeat(40_000)), NO_EVIDENCE), 431);
    assert_eq!(server.post(&format!("Host: HOST{}", "\r\nA: b".repeat(200)), NO_EVIDENCE), 431);
}

#[test]
fn silent_connections_are_limited_in_number_and_in_time() {
    let server = Server::start();
    let silent = Vec::from_iter((0..32).map(|_| server.connect()));
    assert_eq!(status_of(&server.connect()), 503);
    for stream in silent {
        assert_eq!(status_of(&stream), 408);
    }
}

#[test]
fn a_taken_port_is_an_error_and_ctrl_c_stops_the_server() {
    let mut server = Server::start();
    let port = server.address.rsplit(':').next().unwrap();
    server.folder.run(&format!("bnquery view --net networks/asia.bif --port {port}")).exits(1).says(&server.address);
    server.folder.run(&format!("kill -INT {}", server.child.id())).exits(0);
    assert_eq!(server.child.wait().unwrap().code(), Some(130));
}

#[test]
fn nothing_is_served_without_the_token() {
    let (server, other) = (Server::start(), Server::start());
    assert!(server.token.len() >= 32 && server.token != other.token);
    for path in ["/".to_owned(), "/network".to_owned(), format!("/{}/network", other.token)] {
        assert_eq!(server.status_without_token(&format!("GET {path} HTTP/1.1\r\nHost: HOST\r\n\r\n")), 403, "{path}");
    }
    assert_eq!(server.status("GET /network HTTP/1.1\r\nHost: HOST\r\n\r\n"), 200);
}
