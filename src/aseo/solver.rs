//! The one file that touches clingo.
//!
//! It calls the C API of `clingo-sys`, because the safe crate cannot load files or build weighted
//! literals, and its callbacks make slices from null pointers.
//!
//! What holds for every call here: a control is live from `Control::new` to its drop and is used by
//! one thread at a time; clingo copies the arrays and strings that it is given; and it reports a
//! failure by returning `false` with a message for the calling thread.
#![allow(unsafe_code)]

use std::any::Any;
use std::ffi::{CStr, CString, c_char, c_int, c_uint, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::ptr::{null, null_mut};
use std::sync::{Arc, Mutex, PoisonError};

use clingo_sys::*;
use rustc_hash::FxHashMap;

use super::ground::{Ground, Literal, Literals, Statement};
use super::objective::Cost;
use super::source::Source;
use crate::error::{Error, InputError, Result};
use crate::limits::Budget;
use crate::status::Status;

const POLL_SECONDS: f64 = 0.005;
const MESSAGE_LIMIT: c_uint = 50;

/// Calls a function of the C API and turns its `false` into an error.
macro_rules! call {
    ($function:ident($($argument:expr),* $(,)?)) => {
        // SAFETY: see the top of this file; every pointer passed comes from a live value or from clingo.
        if unsafe { $function($($argument),*) } { Ok(()) } else { Err(last_error()) }
    };
}

fn last_error() -> Error {
    // SAFETY: the message is null or a string that lasts until this thread's next call.
    Error::Solver(unsafe { text(clingo_error_message()) })
}

/// # Safety
/// `pointer` is null or a C string.
unsafe fn text(pointer: *const c_char) -> String {
    if pointer.is_null() {
        return String::new();
    }
    // SAFETY: not null, so a C string.
    unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into_owned()
}

/// # Safety
/// `pointer` addresses `size` values that outlast `'a`; with no values it may be null.
unsafe fn slice<'a, T>(pointer: *const T, size: usize) -> &'a [T] {
    // SAFETY: the caller's promise, with the null case set aside.
    if size == 0 { &[] } else { unsafe { std::slice::from_raw_parts(pointer, size) } }
}

fn c_string(bytes: impl Into<Vec<u8>>) -> Result<CString> {
    CString::new(bytes).map_err(|_| InputError::new("clingo cannot read text with a NUL character").into())
}

fn weighted(terms: &[(Literal, i32)]) -> Vec<clingo_weighted_literal> {
    terms.iter().map(|&(literal, weight)| clingo_weighted_literal { literal, weight }).collect()
}

fn symbol_text(symbol: clingo_symbol_t) -> Result<String> {
    let mut size = 0;
    call!(clingo_symbol_to_string_size(symbol, &mut size))?;
    let mut bytes = vec![0_u8; size];
    call!(clingo_symbol_to_string(symbol, bytes.as_mut_ptr().cast(), size))?;
    bytes.pop();
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// The version of the clingo that is linked in.
pub(crate) fn version() -> String {
    let (major, minor, revision) = clingo::version();
    format!("{major}.{minor}.{revision}")
}

struct Control {
    raw: *mut clingo_control_t,
    messages: Arc<Mutex<Vec<String>>>,
}

impl Control {
    fn new(options: &[String]) -> Result<Self> {
        unsafe extern "C" fn log(_: clingo_warning_t, message: *const c_char, data: *mut c_void) {
            // SAFETY: `data` is the list that the control keeps alive; `message` is a C string.
            let (messages, message) = unsafe { (&*data.cast::<Mutex<Vec<String>>>(), text(message)) };
            messages.lock().unwrap_or_else(PoisonError::into_inner).push(message.trim_end().to_owned());
        }
        let options = options.iter().map(|option| c_string(option.as_str())).collect::<Result<Vec<_>>>()?;
        let pointers: Vec<_> = options.iter().map(|option| option.as_ptr()).collect();
        let messages = Arc::new(Mutex::new(Vec::new()));
        let data = Arc::as_ptr(&messages).cast_mut().cast();
        let mut raw = null_mut();
        call!(clingo_control_new(pointers.as_ptr(), pointers.len(), Some(log), data, MESSAGE_LIMIT, &mut raw))?;
        Ok(Self { raw, messages })
    }

    fn take_messages(&self) -> Vec<String> {
        std::mem::take(&mut self.messages.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Drop for Control {
    fn drop(&mut self) {
        // SAFETY: the control is live, and every solve closes its handle before it returns.
        unsafe { clingo_control_free(self.raw) }
    }
}

/// An atom of the ground program, with its parts as clingo prints them.
pub(crate) struct NamedAtom {
    pub literal: Literal,
    pub predicate: String,
    pub arguments: Vec<String>,
}

pub(crate) struct Grounding {
    pub ground: Ground,
    pub warnings: Vec<String>,
    /// Empty unless asked for.
    pub atoms: Vec<NamedAtom>,
}

/// Collects what gringo would have passed to clasp.
struct Recorder<'a> {
    ground: Ground,
    shown_at: FxHashMap<clingo_symbol_t, usize>,
    budget: &'a Budget,
    calls: u64,
    stopped: Option<Status>,
}

impl Recorder<'_> {
    fn show(&mut self, symbol: clingo_symbol_t, condition: &[Literal]) {
        let shown = &mut self.ground.shown;
        let index = *self.shown_at.entry(symbol).or_insert_with(|| {
            shown.push((symbol_text(symbol).unwrap_or_default(), Vec::new()));
            shown.len() - 1
        });
        shown[index].1.push(condition.into());
        self.ground.reserve(condition.iter().copied());
    }

    /// Without a theory solver, clingo leaves a theory atom free unless a rule derives it.
    fn theory_atom(&mut self, atom: u32) {
        if atom != 0 {
            let value = clingo_external_type_e_clingo_external_type_free as i32;
            self.ground.push(Statement::External { atom: atom as Literal, value });
        }
    }

    /// Failing a callback is the only way to end a grounding early.
    fn may_go_on(&mut self) -> bool {
        self.calls += 1;
        if self.calls.is_multiple_of(256) {
            self.stopped = self.budget.stop();
        }
        self.stopped.is_none()
    }
}

/// An observer callback: `[name, size: Type]` is an array that the body sees as a slice.
macro_rules! observer {
    (|$recorder:ident $(, $name:ident: $type:ty $([$size:ident: $item:ty])?)*| $body:expr) => {{
        unsafe extern "C" fn callback($($name: $type, $($size: usize,)?)* data: *mut c_void) -> bool {
            // SAFETY: `data` is the recorder, which nothing else touches while clingo runs.
            let $recorder = unsafe { &mut *data.cast::<Recorder>() };
            // SAFETY: clingo passes arrays of this size. Atoms are below 2^31, so they read as literals.
            $($(let $name = unsafe { slice($name.cast::<$item>(), $size) };)?)*
            $body;
            $recorder.may_go_on()
        }
        Some(callback)
    }};
}

fn observer() -> clingo_ground_program_observer {
    type Weighted = clingo_weighted_literal;
    fn pairs(terms: &[Weighted]) -> Vec<(Literal, i32)> {
        terms.iter().map(|term| (term.literal, term.weight)).collect()
    }
    clingo_ground_program_observer {
        init_program: None,
        begin_step: None,
        end_step: None,
        rule: observer!(|to, choice: bool, head: *const u32 [heads: i32], body: *const i32 [size: i32]|
            to.ground.push(Statement::Rule { choice, head: head.into(), body: body.into() })),
        weight_rule: observer!(
            |to, choice: bool, head: *const u32 [heads: i32], at_least: i32, body: *const Weighted [size: Weighted]|
            to.ground.push(Statement::Sum { choice, head: head.into(), at_least, body: pairs(body) })),
        minimize: observer!(|to, priority: i32, terms: *const Weighted [size: Weighted]| {
            to.ground.reserve(terms.iter().map(|term| term.literal));
            to.ground.minimize.entry(priority).or_default().extend(pairs(terms))
        }),
        project: observer!(|to, atoms: *const u32 [size: i32]| {
            to.ground.reserve(atoms.iter().copied());
            to.ground.projected.get_or_insert_default().extend(atoms)
        }),
        output_atom: observer!(|to, symbol: clingo_symbol_t, atom: u32| {
            // Atom 0 stands for a fact.
            to.show(symbol, &(atom != 0).then_some(atom as Literal).into_iter().collect::<Literals>())
        }),
        output_term: observer!(|to, symbol: clingo_symbol_t, condition: *const i32 [size: i32]|
            to.show(symbol, condition)),
        external: observer!(|to, atom: u32, value: c_int| to
            .ground
            .push(Statement::External { atom: atom as Literal, value })),
        assume: observer!(|to, literals: *const i32 [size: i32]|
            literals.iter().for_each(|literal| to.ground.push(Statement::constraint([-literal])))),
        heuristic: observer!(|to, atom: u32, kind: c_int, bias: c_int, priority: c_uint, when: *const i32 [size: i32]|
            to.ground.push(Statement::Heuristic { atom: atom as Literal, kind, bias, priority, condition: when.into() })),
        acyc_edge: observer!(|to, from: c_int, target: c_int, condition: *const i32 [size: i32]|
            to.ground.push(Statement::Edge { from, to: target, condition: condition.into() })),
        theory_term_number: None,
        theory_term_string: None,
        theory_term_compound: None,
        theory_element: None,
        theory_atom: observer!(|to, atom: u32, _term: u32, _elements: *const u32 [size: u32]| to.theory_atom(atom)),
        theory_atom_with_guard: observer!(
            |to, atom: u32, _term: u32, _elements: *const u32 [size: u32], _operator: u32, _right: u32|
            to.theory_atom(atom)),
    }
}

/// Grounds the `base` part of the sources. Errors in them come back in clingo's own words.
pub(crate) fn ground(sources: &[Source], options: &[String], with_atoms: bool, budget: &Budget) -> Result<Grounding> {
    let mut recorder =
        Recorder { ground: Ground::default(), shown_at: FxHashMap::default(), budget, calls: 0, stopped: None };
    let control = Control::new(options).map_err(|error| Error::Options(error.to_string()))?;
    let outcome = record(&control, sources, with_atoms, &raw mut recorder);
    let mut messages = control.take_messages();
    drop(control);
    match (outcome, recorder.stopped) {
        (_, Some(status)) => Err(Error::Stopped(status)),
        (Ok(atoms), None) => Ok(Grounding { ground: recorder.ground, warnings: messages, atoms }),
        (Err(Error::Solver(summary)), None) => {
            messages.push(summary.trim_end().to_owned());
            Err(InputError::new(messages.join("\n")).into())
        }
        (Err(error), None) => Err(error),
    }
}

fn record(control: &Control, sources: &[Source], with_atoms: bool, recorder: *mut Recorder) -> Result<Vec<NamedAtom>> {
    call!(clingo_control_register_observer(control.raw, &observer(), true, recorder.cast()))?;
    for source in sources {
        match source {
            Source::File(path) => {
                let path = c_string(path.as_os_str().as_encoded_bytes())?;
                call!(clingo_control_load(control.raw, path.as_ptr()))?;
            }
            Source::Text(program) => {
                let program = c_string(program.as_str())?;
                call!(clingo_control_add(control.raw, c"base".as_ptr(), null(), 0, program.as_ptr()))?;
            }
        }
    }
    let base = clingo_part { name: c"base".as_ptr(), params: null(), size: 0 };
    call!(clingo_control_ground(control.raw, &base, 1, None, null_mut()))?;
    // gringo holds back the objective and the shown symbols until a solve; clasp has nothing to search.
    let mut handle = null_mut();
    call!(clingo_control_solve(control.raw, 0, null(), 0, None, null_mut(), &mut handle))?;
    call!(clingo_solve_handle_close(handle))?;
    if with_atoms { named_atoms(control) } else { Ok(Vec::new()) }
}

fn named_atoms(control: &Control) -> Result<Vec<NamedAtom>> {
    let (mut table, mut at, mut atoms) = (null(), 0, Vec::new());
    call!(clingo_control_symbolic_atoms(control.raw, &mut table))?;
    call!(clingo_symbolic_atoms_begin(table, null(), &mut at))?;
    loop {
        let (mut valid, mut literal, mut symbol, mut positive) = (false, 0, 0, true);
        call!(clingo_symbolic_atoms_is_valid(table, at, &mut valid))?;
        if !valid {
            return Ok(atoms);
        }
        let (mut name, mut arguments, mut size) = (null(), null(), 0);
        call!(clingo_symbolic_atoms_literal(table, at, &mut literal))?;
        call!(clingo_symbolic_atoms_symbol(table, at, &mut symbol))?;
        call!(clingo_symbol_is_positive(symbol, &mut positive))?;
        call!(clingo_symbol_name(symbol, &mut name))?;
        call!(clingo_symbol_arguments(symbol, &mut arguments, &mut size))?;
        // SAFETY: clingo interns names and argument lists for the life of the process.
        let (name, arguments) = unsafe { (text(name), slice(arguments, size)) };
        let arguments = arguments.iter().map(|&argument| symbol_text(argument)).collect::<Result<_>>()?;
        atoms.push(NamedAtom { literal, predicate: if positive { name } else { format!("-{name}") }, arguments });
        call!(clingo_symbolic_atoms_next(table, at, &mut at))?;
    }
}

/// Watches partial assignments and may refute them. Literals are the solver's own.
pub(crate) trait Propagator: Send + Sync {
    /// Runs before each solve.
    fn prepare(&self, setup: &Setup) -> Result<()>;
    /// These watched literals became true. Returns a violated clause, if there is one.
    fn assigned(&self, thread: usize, literals: &[Literal]) -> Option<Vec<Literal>>;
    fn unassigned(&self, thread: usize, literals: &[Literal]);
    /// The assignment is total. Returns a violated clause, if there is one.
    fn check(&self, holds: &dyn Fn(Literal) -> bool) -> Option<Vec<Literal>>;
}

/// The solver as a propagator sees it before a solve.
pub(crate) struct Setup(*mut clingo_propagate_init_t);

impl Setup {
    pub fn threads(&self) -> usize {
        // SAFETY: a `Setup` is lent only for the duration of clingo's callback.
        unsafe { clingo_propagate_init_number_of_threads(self.0) as usize }
    }

    /// Watches a literal of the program. Returns the solver's name for it, and whether it holds already.
    pub fn watch(&self, literal: Literal) -> Result<(Literal, bool)> {
        let (mut mapped, mut holds) = (0, false);
        call!(clingo_propagate_init_solver_literal(self.0, literal, &mut mapped))?;
        call!(clingo_propagate_init_add_watch(self.0, mapped))?;
        call!(clingo_assignment_is_true(clingo_propagate_init_assignment(self.0), mapped, &mut holds))?;
        Ok((mapped, holds))
    }

    /// Leaves the program without answer sets. Nothing may be called after this.
    pub fn refute(&self) -> Result<()> {
        call!(clingo_propagate_init_add_clause(self.0, null(), 0, &mut false))
    }
}

fn propagator_callbacks<P: Propagator>() -> clingo_propagator {
    type Handle = clingo_propagate_control_t;
    fn refute(control: *mut Handle, clause: Option<Vec<Literal>>) -> bool {
        // A learnt clause may be forgotten again, which keeps memory flat.
        let learnt = clingo_clause_type_e_clingo_clause_type_learnt as c_int;
        clause.is_none_or(|clause| {
            call!(clingo_propagate_control_add_clause(control, clause.as_ptr(), clause.len(), learnt, &mut false))
                .is_ok()
        })
    }
    unsafe extern "C" fn init<P: Propagator>(init: *mut clingo_propagate_init_t, data: *mut c_void) -> bool {
        // SAFETY: `data` is the propagator, which the solver keeps alive; so too in the callbacks below.
        unsafe { &*data.cast::<P>() }.prepare(&Setup(init)).is_ok()
    }
    unsafe extern "C" fn propagate<P: Propagator>(
        control: *mut Handle,
        changes: *const i32,
        size: usize,
        data: *mut c_void,
    ) -> bool {
        // SAFETY: clingo passes a live handle and `size` changes.
        let clause = unsafe {
            (*data.cast::<P>()).assigned(clingo_propagate_control_thread_id(control) as usize, slice(changes, size))
        };
        refute(control, clause)
    }
    unsafe extern "C" fn undo<P: Propagator>(
        control: *const Handle,
        changes: *const i32,
        size: usize,
        data: *mut c_void,
    ) {
        // SAFETY: as in `propagate`.
        unsafe {
            (*data.cast::<P>()).unassigned(clingo_propagate_control_thread_id(control) as usize, slice(changes, size))
        }
    }
    unsafe extern "C" fn check<P: Propagator>(control: *mut Handle, data: *mut c_void) -> bool {
        // SAFETY: as in `propagate`.
        let (propagator, assignment) = unsafe { (&*data.cast::<P>(), clingo_propagate_control_assignment(control)) };
        let holds = |literal| {
            let mut holds = false;
            call!(clingo_assignment_is_true(assignment, literal, &mut holds)).is_ok() && holds
        };
        refute(control, propagator.check(&holds))
    }
    clingo_propagator {
        init: Some(init::<P>),
        propagate: Some(propagate::<P>),
        undo: Some(undo::<P>),
        check: Some(check::<P>),
        decide: None,
    }
}

/// An answer set, for the duration of a callback.
pub(crate) struct Model(*mut clingo_model_t);

impl Model {
    pub fn holds(&self, literal: Literal) -> Result<bool> {
        let mut holds = false;
        call!(clingo_model_is_true(self.0, literal, &mut holds)).map(|()| holds)
    }

    pub fn cost(&self) -> Result<Cost> {
        let mut size = 0;
        call!(clingo_model_cost_size(self.0, &mut size))?;
        let mut cost = Cost::from_elem(0, size);
        call!(clingo_model_cost(self.0, cost.as_mut_ptr(), size)).map(|()| cost)
    }

    pub fn is_proven_optimal(&self) -> Result<bool> {
        let mut proven = false;
        call!(clingo_model_optimality_proven(self.0, &mut proven)).map(|()| proven)
    }
}

/// How a solve ended, when no limit ended it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ending {
    /// There is nothing more to find.
    Exhausted,
    /// The receiver wanted no more.
    Enough,
}

struct Listener<'a> {
    on_model: &'a mut (dyn FnMut(&Model) -> Result<bool> + Send),
    /// The last call's result: whether it wanted more.
    last: Result<Result<bool>, Box<dyn Any + Send>>,
}

/// clasp with a ground program in it. It keeps what it learns from one solve to the next.
pub(crate) struct Solver {
    // Dropped first: the control refers to the propagator.
    control: Control,
    propagator: Option<Arc<dyn Propagator>>,
}

impl Solver {
    pub fn new(options: &[String]) -> Result<Self> {
        let control = Control::new(options)?;
        call!(clingo_control_set_enable_cleanup(control.raw, false))?;
        Ok(Self { control, propagator: None })
    }

    /// Attaches the solver's one propagator; a second call does nothing.
    pub fn attach<P: Propagator + 'static>(&mut self, propagator: &Arc<P>) -> Result<()> {
        if self.propagator.is_some() {
            return Ok(());
        }
        self.propagator = Some(propagator.clone());
        let data = Arc::as_ptr(propagator).cast_mut().cast();
        call!(clingo_control_register_propagator(self.control.raw, &propagator_callbacks::<P>(), data, false))
    }

    /// Replaces `bb,hier`, `bb,inc` and `bb,dec`, which presets and portfolios choose too, by plain branch and bound.
    pub fn avoid_stepped_bounds(&mut self) -> Result<()> {
        let (configuration, solvers) = self.setting(c"solver")?;
        let mut count = 0;
        call!(clingo_configuration_array_size(configuration, solvers, &mut count))?;
        for index in 0..count {
            let (mut key, mut value) = (0, [0_u8; 256]);
            call!(clingo_configuration_array_at(configuration, solvers, index, &mut key))?;
            call!(clingo_configuration_map_at(configuration, key, c"opt_strategy".as_ptr(), &mut key))?;
            call!(clingo_configuration_value_get(configuration, key, value.as_mut_ptr().cast(), value.len()))?;
            if value.starts_with(b"bb") && !value.starts_with(b"bb,lin") {
                call!(clingo_configuration_value_set(configuration, key, c"bb,lin".as_ptr()))?;
            }
        }
        Ok(())
    }

    /// Adds statements, objective levels (most important first) and atoms to project on.
    pub fn add(
        &mut self,
        statements: &[Statement],
        levels: &[Vec<(Literal, i32)>],
        projected: &[Literal],
    ) -> Result<()> {
        let mut backend = null_mut();
        call!(clingo_control_backend(self.control.raw, &mut backend))?;
        call!(clingo_backend_begin(backend))?;
        for statement in statements {
            match statement {
                Statement::Rule { choice, head, body } => {
                    call!(clingo_backend_rule(
                        backend,
                        *choice,
                        head.as_ptr().cast(),
                        head.len(),
                        body.as_ptr(),
                        body.len()
                    ))
                }
                Statement::Sum { choice, head, at_least, body } => {
                    let (atoms, body) = (head.as_ptr().cast(), weighted(body));
                    call!(clingo_backend_weight_rule(
                        backend,
                        *choice,
                        atoms,
                        head.len(),
                        *at_least,
                        body.as_ptr(),
                        body.len()
                    ))
                }
                Statement::External { atom, value } => call!(clingo_backend_external(backend, *atom as u32, *value)),
                Statement::Heuristic { atom, kind, bias, priority, condition: when } => {
                    call!(clingo_backend_heuristic(
                        backend,
                        *atom as u32,
                        *kind,
                        *bias,
                        *priority,
                        when.as_ptr(),
                        when.len()
                    ))
                }
                Statement::Edge { from, to, condition } => {
                    call!(clingo_backend_acyc_edge(backend, *from, *to, condition.as_ptr(), condition.len()))
                }
            }?;
        }
        for (priority, level) in (0..).zip(levels.iter().rev()) {
            let terms = weighted(level);
            call!(clingo_backend_minimize(backend, priority, terms.as_ptr(), terms.len()))?;
        }
        if !projected.is_empty() {
            call!(clingo_backend_project(backend, projected.as_ptr().cast(), projected.len()))?;
        }
        call!(clingo_backend_end(backend))
    }

    fn setting(&mut self, name: &CStr) -> Result<(*mut clingo_configuration_t, clingo_id_t)> {
        let (mut configuration, mut key) = (null_mut(), 0);
        call!(clingo_control_configuration(self.control.raw, &mut configuration))?;
        call!(clingo_configuration_root(configuration, &mut key))?;
        call!(clingo_configuration_map_at(configuration, key, name.as_ptr(), &mut key))?;
        Ok((configuration, key))
    }

    pub fn configure(&mut self, name: &CStr, value: &str) -> Result<()> {
        let ((configuration, key), value) = (self.setting(name)?, c_string(value)?);
        call!(clingo_configuration_value_set(configuration, key, value.as_ptr()))
    }

    /// Searches until `on_model` returns false, nothing is left, or `stop` gives a reason.
    pub fn solve(
        &mut self,
        stop: &dyn Fn() -> Option<Status>,
        on_model: &mut (dyn FnMut(&Model) -> Result<bool> + Send),
    ) -> Result<Ending> {
        unsafe extern "C" fn notify(
            kind: clingo_solve_event_type_t,
            event: *mut c_void,
            data: *mut c_void,
            go_on: *mut bool,
        ) -> bool {
            if kind == clingo_solve_event_type_e_clingo_solve_event_type_model && !event.is_null() {
                // SAFETY: `data` is the listener, which outlives the handle; clasp reports one model at a time.
                let listener = unsafe { &mut *data.cast::<Listener>() };
                if matches!(listener.last, Ok(Ok(true))) {
                    listener.last = catch_unwind(AssertUnwindSafe(|| (listener.on_model)(&Model(event.cast()))));
                }
                // SAFETY: clingo passes a place for the reply.
                unsafe { *go_on = matches!(listener.last, Ok(Ok(true))) };
            }
            true
        }
        if let Some(status) = stop() {
            return Err(Error::Stopped(status));
        }
        let mut listener = Listener { on_model, last: Ok(Ok(true)) };
        let (mode, data) = (clingo_solve_mode_e_clingo_solve_mode_async, (&raw mut listener).cast());
        let (mut handle, mut stopped, mut done, mut result) = (null_mut(), None, false, 0);
        call!(clingo_control_solve(self.control.raw, mode, null(), 0, Some(notify), data, &mut handle))?;
        while !done && stopped.is_none() {
            // SAFETY: the handle is open until the call below closes it.
            unsafe { clingo_solve_handle_wait(handle, POLL_SECONDS, &mut done) };
            stopped = stop();
        }
        let cancelled = if done { Ok(()) } else { call!(clingo_solve_handle_cancel(handle)) };
        let finished = call!(clingo_solve_handle_get(handle, &mut result));
        call!(clingo_solve_handle_close(handle)).and(cancelled).and(finished)?;
        let is = |flag| result & flag != 0;
        if !listener.last.unwrap_or_else(|panic| resume_unwind(panic))? {
            Ok(Ending::Enough)
        } else if is(clingo_solve_result_e_clingo_solve_result_exhausted)
            && !is(clingo_solve_result_e_clingo_solve_result_interrupted)
        {
            Ok(Ending::Exhausted)
        } else {
            Err(Error::Stopped(stopped.unwrap_or(Status::WorkLimit)))
        }
    }
}
