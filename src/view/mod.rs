//! A page on which a click sets a finding, served on loopback only.

mod answers;
mod description;
mod findings;
mod http;
mod labels;
mod scenarios;

use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, PoisonError, mpsc};
use std::time::Duration;

use crate::evidence::Evidence;
use crate::method::Options;
use crate::support::{Error, Result};
use answers::Site;
use http::{Request, Response};

const MOST_CONNECTIONS: usize = 32;
/// Between two looks at whether to stop.
const TICK: Duration = Duration::from_millis(50);

/// A server for one network's page.
#[derive(Debug)]
pub struct Viewer {
    listener: TcpListener,
    port: u16,
}

impl Viewer {
    /// Listens on this port of 127.0.0.1, or on any free one for 0.
    ///
    /// # Errors
    /// [`Error::Io`] if the port is taken.
    pub fn bind(port: u16) -> Result<Self> {
        let name = format!("127.0.0.1:{port}");
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(Error::io(Path::new(&name)))?;
        let port = listener.local_addr().map_err(Error::io(Path::new(&name)))?.port();
        Ok(Self { listener, port })
    }

    /// The page's address.
    pub fn url(&self) -> String {
        format!("http://127.0.0.1:{}/", self.port)
    }

    /// Serves until the options' flag cancels it. The page starts with the findings of `evidence`, and keeps its
    /// interventions and rules throughout. The limits are for each answer.
    ///
    /// # Errors
    /// [`Error::Options`] for bad settings.
    pub fn serve(self, evidence: &Evidence, options: &Options) -> Result<()> {
        let budget = options.start()?;
        let site = Site::new(evidence);
        let connections = AtomicUsize::new(0);
        let threads = rayon::current_num_threads();
        std::thread::scope(|scope| {
            scope.spawn(|| {
                while !budget.is_cancelled() {
                    std::thread::sleep(TICK);
                }
                // Nothing else ends a wait for the next connection.
                let _ = TcpStream::connect((Ipv4Addr::LOCALHOST, self.port));
            });
            for stream in self.listener.incoming().take_while(|_| !budget.is_cancelled()).flatten() {
                if connections.load(Ordering::Relaxed) >= MOST_CONNECTIONS {
                    let _ = Response::refusal(503, "too many requests at once").send(&stream);
                    continue;
                }
                connections.fetch_add(1, Ordering::Relaxed);
                let connection = Connection { stream, site: &site, options, threads };
                let connections = &connections;
                let port = self.port;
                scope.spawn(move || {
                    connection.serve(port);
                    connections.fetch_sub(1, Ordering::Relaxed);
                });
            }
        });
        Ok(())
    }
}

struct Connection<'a> {
    stream: TcpStream,
    site: &'a Site<'a>,
    options: &'a Options,
    threads: usize,
}

impl Connection<'_> {
    fn serve(&self, port: u16) {
        let response = match http::read_request(&self.stream, port) {
            Ok(request) if request.method == "POST" => self.work_on(&request),
            Ok(request) => self.site.respond(&request, self.options),
            Err(refusal) => refusal,
        };
        // A client that has left needs no answer.
        let _ = response.send(&self.stream);
        http::drain(&self.stream);
    }

    /// The page drops a request when the next click comes, and then the work stops.
    fn work_on(&self, request: &Request) -> Response {
        let cancel = Arc::new(AtomicBool::new(false));
        let progress = self.site.progress.clone();
        let report =
            move |message: &str| message.clone_into(&mut progress.lock().unwrap_or_else(PoisonError::into_inner));
        report("");
        let options = self.options.clone().cancel_on(cancel.clone()).on_progress(report);
        // A pool of its own, so that a long search for scenarios cannot hold up the bars.
        let Ok(pool) = rayon::ThreadPoolBuilder::new().num_threads(self.threads).build() else {
            return Response::refusal(503, "no thread is free");
        };
        let (sender, answer) = mpsc::channel();
        let site = self.site;
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| drop(sender.send(site.respond(request, &options))));
            loop {
                match answer.recv_timeout(TICK) {
                    Ok(response) => return response,
                    Err(mpsc::RecvTimeoutError::Disconnected) => return Response::refusal(500, "the work failed"),
                    Err(_) if self.options.budget.is_cancelled() || http::has_left(&self.stream) => {
                        cancel.store(true, Ordering::Relaxed)
                    }
                    Err(_) => {}
                }
            }
        })
    }
}
