//! A page on which a click sets a finding and a model is edited, served on loopback only, to those who know its address.

mod answers;
mod description;
mod findings;
mod http;
mod labels;
mod scenarios;
mod scene;

use std::io;
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, PoisonError, mpsc};
use std::time::Duration;

use rand::TryRng;
use rand::rngs::SysRng;

use crate::evidence::Evidence;
use crate::method::Options;
use crate::support::{Error, Result};
use answers::Site;
use http::{Request, Response};

const TOKEN_BYTES: usize = 16;
const MOST_CONNECTIONS: usize = 32;
/// Between two looks at whether to stop.
const TICK: Duration = Duration::from_millis(50);

/// A server for one network's page.
#[derive(Debug)]
pub struct Viewer {
    listener: TcpListener,
    port: u16,
    /// Every path starts with this secret, since any user of the machine can reach the port.
    token: String,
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
        let mut secret = [0_u8; TOKEN_BYTES];
        SysRng.try_fill_bytes(&mut secret).map_err(|error| Error::io(Path::new(&name))(io::Error::other(error)))?;
        Ok(Self { listener, port, token: secret.iter().map(|byte| format!("{byte:02x}")).collect() })
    }

    /// The page's address. It holds a random token, without which no request is answered.
    pub fn url(&self) -> String {
        format!("http://127.0.0.1:{}/{}/", self.port, self.token)
    }

    /// Fails as [`serve`](Self::serve) would for this evidence, so that a caller need not announce the address first.
    ///
    /// # Errors
    /// [`Error::Options`] for an intervention on arcs of unknown direction.
    pub fn check(evidence: &Evidence) -> Result<()> {
        answers::fixed_part(evidence).require_directions_for_all()
    }

    /// Serves until the options' flag cancels it. The page starts with the findings of `evidence`, and keeps its
    /// interventions and rules throughout. The limits are for each answer.
    ///
    /// # Errors
    /// [`Error::Options`] for bad settings, or for an intervention on arcs of unknown direction.
    pub fn serve(self, evidence: &Evidence, options: &Options) -> Result<()> {
        let budget = options.start()?;
        Self::check(evidence)?;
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
                let (port, token) = (self.port, &self.token);
                scope.spawn(move || {
                    connection.serve(port, token);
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
    fn serve(&self, port: u16, token: &str) {
        let response = match http::read_request(&self.stream, port, token) {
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
