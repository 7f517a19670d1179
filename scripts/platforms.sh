#!/usr/bin/env bash
# Runs the library's short tests as 32-bit and as arm64 programs, on Linux for amd64.
# It needs Debian's qemu-user.
set -euo pipefail
cd "$(dirname "$0")/.."

if ! command -v qemu-aarch64 >/dev/null; then
  echo "platforms: qemu-aarch64 is missing; on Debian, install the package qemu-user" >&2
  exit 1
fi

export CGO_ENABLED=0
# What only the command uses is slow to compile, and has no code for one platform.
mapfile -t library < <(go list -deps ./table ./internal/dev/golden | grep '^github.com/colomdb/colom/')

test_as() {
  printf '\n== short tests as linux/%s\n' "$1"
  GOARCH=$1 go test -short -timeout 30m "${@:2}" "${library[@]}"
}

GOARCH=386 go test -c -o bin/simd.test ./simd
if bin/simd.test -test.run '^$' >/dev/null 2>&1; then
  test_as 386
else
  echo "This kernel runs no 386 programs, and qemu cannot run Go's, so arm stands for 32 bits."
  test_as arm -exec qemu-arm
fi
test_as arm64 -exec qemu-aarch64
