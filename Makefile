GO ?= go

.PHONY: build test race platforms soak fuzz bench bench-full lint generate api dist

# Builds the command into bin/.
build:
	CGO_ENABLED=0 $(GO) build -o bin/colom ./cmd/colom

# Writes static archives and their checksums into dist/.
TARGETS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64
dist:
	$(GO) run ./internal/dev/dist $(TARGETS)

# Adds what is newly exported to the record in api/.
api:
	COLOM_RECORD=1 $(GO) test -count=1 -run AsRecorded ./internal/dev/surface ./proto/... ./cmd/colom

test:
	$(GO) test -timeout 30m ./...

# The tag switches on the checks that cost too much to make always.
race:
	$(GO) test -race -tags invariants -short -timeout 30m ./...

# The short tests of the library as 32-bit and as arm64 programs, under qemu-user.
platforms:
	scripts/platforms.sh

# The long forms of the seeded tests. COLOM_SEED picks other seeds.
soak:
	COLOM_SOAK=1 $(GO) test -count=1 -timeout 2h ./...

# Each fuzz target in turn, for FUZZTIME.
FUZZTIME ?= 5m
fuzz:
	$(GO) test -run '^$$' -fuzz FuzzLog -fuzztime $(FUZZTIME) ./internal/lsm/wal
	$(GO) test -run '^$$' -fuzz FuzzManifest -fuzztime $(FUZZTIME) ./internal/lsm/manifest
	$(GO) test -run '^$$' -fuzz FuzzColumn -fuzztime $(FUZZTIME) ./internal/column/encoding
	$(GO) test -run '^$$' -fuzz FuzzVEST -fuzztime $(FUZZTIME) ./vest
	$(GO) test -run '^$$' -fuzz FuzzRow -fuzztime $(FUZZTIME) ./internal/column/record
	$(GO) test -run '^$$' -fuzz FuzzSQL -fuzztime $(FUZZTIME) ./internal/sql/syntax
	$(GO) test -run '^$$' -fuzz FuzzEntry -fuzztime $(FUZZTIME) ./internal/remote/cluster
	$(GO) test -run '^$$' -fuzz FuzzCSV -fuzztime $(FUZZTIME) ./internal/tool/importer/delimited

# Beside Pebble, Badger and bbolt. TAGS=cpeers adds LevelDB, RocksDB and LMDB, from
# Debian's libleveldb-dev, librocksdb-dev and liblmdb-dev. bench-full rewrites the docs' tables.
bench:
	cd bench && $(GO) run -tags '$(TAGS)' . quick

bench-full:
	cd bench && $(GO) run -tags '$(TAGS)' . full

lint:
	! gofmt -l . | grep .
	$(GO) vet ./...
	golangci-lint run ./...
	golangci-lint run --build-tags invariants ./internal/base/invariants
	cd simd/gen && $(GO) vet ./... && golangci-lint run ./...
	cd proto/gen && $(GO) vet ./... && golangci-lint run ./...
	cd bench && $(GO) vet -tags '$(TAGS)' ./... && golangci-lint run --build-tags '$(TAGS)' ./...

# Rewrites the committed assembly and the gRPC code, with the tools that simd/gen and proto/gen pin.
generate:
	$(GO) generate ./...
