# Every target uses the release profile, because each profile would compile clingo again.

# Where scripts/need puts what the system lacks.
export PATH := $(PATH):$(CURDIR)/.tools/bin:$(CURDIR)/.tools/r/bin

BIN := $(or $(CARGO_TARGET_DIR),target)/release
OTHER_SYSTEMS := x86_64-pc-windows-msvc aarch64-apple-darwin
PYTHON := .tools/python/bin/python

.PHONY: demo build install wheel test test-python test-corpus test-slurm test-newer-clingo cross-check lint table3 table3-peer table1 bench picture bench-core fuzz cmake python

demo: build
	$(BIN)/bnquery --net networks/andes.bif --query SNode_151 --evidence examples/andes.json

build: cmake
	cargo build --release --locked

install: cmake
	cargo install --locked --path .

test: cmake
	cargo test --release --locked --test suite
	cargo test --release --locked --doc

wheel: cmake
	scripts/need maturin
	PATH="$(CURDIR)/.tools/maturin/bin:$$PATH" scripts/wheel

# The package as users get it, and the page in a browser.
test-python: wheel
	scripts/need tests
	scripts/need bnlearn
	scripts/need chromium
	scripts/need firefox
	.tools/tests/bin/pip install --quiet --force-reinstall --no-deps dist/bnquery-*.whl
	.tools/tests/bin/python scripts/smoke.py
	.tools/tests/bin/pytest -q

# What takes long: the few tests of private code, for which the library is compiled again, and those on BNQUERY_CORPUS.
test-corpus: cmake
	cargo test --release --locked --lib
	cargo test --release --locked --test suite -- --ignored

# The same tests, linked to clingo 5.8.
test-newer-clingo: cmake
	scripts/clingo own
	cargo test --release --locked --target-dir target/newer-clingo --config .tools/clingo/own.toml

# Only the Rust code: DOCS_RS keeps clingo-sys from compiling clingo.
cross-check:
	for system in $(OTHER_SYSTEMS); do \
		scripts/need rust-std $$system && sysroot=$(CURDIR)/.tools/std-$$system && \
		DOCS_RS=1 RUSTFLAGS="-D warnings $$([ ! -d $$sysroot ] || echo --sysroot $$sysroot)" \
			cargo check --locked --workspace --target-dir target/cross --target $$system || exit; \
	done

test-slurm: build
	tests/slurm.sh $(BIN)/bnquery

lint: cmake
	scripts/need linters
	scripts/need actionlint
	actionlint
	cargo fmt --all --check
	rustfmt --check --edition 2024 fuzz/targets/*.rs
	cargo clippy --release --locked --workspace --all-targets --all-features -- -D warnings
	.tools/linters/bin/ruff check .
	.tools/linters/bin/ruff format --check .
	.tools/linters/bin/mypy

table3: cmake
	cargo run --release --locked --example table3 -- $(if $(BOE92),"$(BOE92)")

table3-peer: cmake python
	$(PYTHON) -m experiments.table3.pyagrum_gibbs $(if $(BOE92),"$(BOE92)")
	cargo run --release --locked --example table3 -- --tables-only

# CHECKOUTS is a folder that holds the public benchmarks.
table1: build python
	$(PYTHON) -m experiments.table1.run $(if $(CHECKOUTS),--checkouts "$(CHECKOUTS)") $(ARGS)

# CHECKOUTS is as above. What it lacks is skipped by name.
bench: build python wheel
	$(PYTHON) -m pip install --quiet --force-reinstall --no-deps dist/bnquery-*.whl
	scripts/need time
	scripts/need toulbar2
	scripts/need chromium
	-scripts/need bnlearn
	CHECKOUTS="$(CHECKOUTS)" $(PYTHON) -m benches.peers $(ONLY)

picture: build
	$(BIN)/bnquery learn --cases examples/seedlings.csv --out target/seedlings.xml
	$(BIN)/bnquery draw --net target/seedlings.xml --given water=high --out docs/seedlings.svg
	$(BIN)/bnquery draw --net examples/oil.xdsl --best-policy --out docs/oil.svg
	$(BIN)/bnquery draw --net networks/asia.bif --given smoke=yes --given xray=yes --out docs/asia.svg

bench-core: cmake
	cargo bench --locked --features criterion --bench core

fuzz: cmake
	fuzz/run $(SECONDS_EACH)

cmake python:
	@scripts/need $@
