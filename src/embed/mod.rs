//! The engine as a library: the few types that an embedding program needs.

mod context;
mod running;

use std::collections::HashMap;
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use axum::Router;
pub use context::Context;
pub(crate) use running::{Running, Setup};
use serde_json::{Map, Value};

use crate::http;
use crate::problem::Problem;
use crate::render::{AddedFunctions, RenderRequest};
use crate::settings::Config;

/// A fleet that is being kept up to date. Dropping it stops the watching and the outbox.
///
/// ```no_run
/// # async fn run() -> Result<(), Box<dyn std::error::Error>> {
/// let engine = overstory::Engine::builder("fleet").start().await?;
/// let listener = tokio::net::TcpListener::bind("127.0.0.1:8080").await?;
/// axum::serve(listener, engine.router().into_make_service_with_connect_info::<std::net::SocketAddr>()).await?;
/// # Ok(()) }
/// ```
pub struct Engine(Running);

/// What a program adds to an [`Engine`] before it starts.
#[must_use]
pub struct Builder {
    root: PathBuf,
    port: Option<u16>,
    routes: HashMap<Option<String>, Router>,
    functions: AddedFunctions,
}

/// Why something could not be done. As a handler's response it is logged, and is a 500 that tells the visitor nothing.
#[derive(Debug)]
pub struct Error(pub(crate) Vec<Problem>);

impl Engine {
    /// Returns a builder for the fleet whose `config.toml` is in `root`.
    pub fn builder(root: impl Into<PathBuf>) -> Builder {
        Builder { root: root.into(), port: None, routes: HashMap::new(), functions: AddedFunctions::new() }
    }

    /// Returns a router that handles every path, so it is the whole of a server or another router's fallback.
    ///
    /// Serve it with `ConnectInfo<SocketAddr>`. Without that no peer is known: `.localhost` names do not answer, no proxy
    /// is trusted, and all visitors share one rate limit.
    pub fn router(&self) -> Router {
        http::router(self.0.app.clone())
    }
}

impl Builder {
    /// Sets the port to write in absolute links, if it is not that of `server.listen`.
    pub fn port(self, port: u16) -> Self {
        Self { port: Some(port), ..self }
    }

    /// Adds routes to every site, under each locale's prefix too. Their handlers can extract a [`Context`].
    pub fn routes(self, routes: Router) -> Self {
        self.add_routes(None, routes)
    }

    /// Adds routes as [`Builder::routes`] does, to the site whose folder has this name. They come before those of every
    /// site.
    pub fn site_routes(self, site: &str, routes: Router) -> Self {
        self.add_routes(Some(site.into()), routes)
    }

    /// Adds a template function to every site. It gets its arguments by name. A page that calls it is not cached.
    pub fn function(
        self,
        name: &str,
        function: impl Fn(&Context, &Map<String, Value>) -> Result<Value, String> + Send + Sync + 'static,
    ) -> Self {
        self.add_function(None, name, function)
    }

    /// Adds a template function as [`Builder::function`] does, to one site.
    pub fn site_function(
        self,
        site: &str,
        name: &str,
        function: impl Fn(&Context, &Map<String, Value>) -> Result<Value, String> + Send + Sync + 'static,
    ) -> Self {
        self.add_function(Some(site.into()), name, function)
    }

    /// Loads the fleet and opens its database. Logs go to the program's `tracing` subscriber.
    pub async fn start(self) -> Result<Engine, Error> {
        let config = Config::load(&self.root).map_err(Error)?;
        let listen_port = config.listen.rsplit(':').next().and_then(|port| port.parse().ok());
        let port = self.port.or(listen_port).unwrap_or(80);
        let setup = Setup { port, routes: self.routes, functions: self.functions, ..Setup::default() };
        Running::start(&self.root, config, setup).await.map(Engine)
    }

    fn add_routes(mut self, site: Option<String>, routes: Router) -> Self {
        let earlier = self.routes.remove(&site).unwrap_or_default();
        self.routes.insert(site, earlier.merge(routes));
        self
    }

    fn add_function(
        mut self,
        site: Option<String>,
        name: &str,
        function: impl Fn(&Context, &Map<String, Value>) -> Result<Value, String> + Send + Sync + 'static,
    ) -> Self {
        let call = move |render_request: &RenderRequest, locale, arguments: &Map<String, Value>| {
            function(&Context { render_request: render_request.clone(), locale }, arguments)
        };
        self.functions.entry(name.into()).or_default().insert(site, Arc::new(call));
        self
    }
}

impl Error {
    pub(crate) fn of(cause: impl fmt::Display) -> Self {
        Self(vec![Problem::error(cause.to_string())])
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let messages: Vec<String> = self.0.iter().map(Problem::to_string).collect();
        f.write_str(&messages.join("; "))
    }
}

impl std::error::Error for Error {}

impl axum::response::IntoResponse for Error {
    fn into_response(self) -> axum::response::Response {
        tracing::error!("{self}");
        crate::http::status_page(axum::http::StatusCode::INTERNAL_SERVER_ERROR)
    }
}
