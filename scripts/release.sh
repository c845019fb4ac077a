#!/usr/bin/env bash
# Builds the release archives for Linux, macOS and Windows into dist/, with
# their checksums. It needs Go, tar and Python's zipfile or zip.
#
#   scripts/release.sh VERSION [OS/ARCH...]
set -euo pipefail
cd "$(dirname "$0")/.."
version=${1:?usage: scripts/release.sh VERSION [OS/ARCH...]}
shift
[ $# -gt 0 ] || set -- linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64

mkdir -p dist
for target in "$@"; do
	name="sriw-$version-${target/\//-}"
	rm -rf "dist/$name" "dist/$name".{zip,tar.gz}
	mkdir "dist/$name"
	CGO_ENABLED=0 GOOS=${target%/*} GOARCH=${target#*/} go build -trimpath -ldflags "-s -w -X main.version=$version" -o "dist/$name/" ./cmd/sriw
	cp -R README.md docs "dist/$name/"
	cat checkpoints/embedded/README.md internal/numeric/sobol/LICENSE >"dist/$name/NOTICE.md"
	(
		cd dist
		if [ "${target%/*}" != windows ]; then
			tar -czf "$name.tar.gz" "$name"
		elif command -v zip >/dev/null; then
			zip -qr "$name.zip" "$name"
		else
			python3 -m zipfile -c "$name.zip" "$name"
		fi
		rm -r "$name"
	)
done
cd dist
if command -v sha256sum >/dev/null; then sum=(sha256sum); else sum=(shasum -a 256); fi
"${sum[@]}" "sriw-$version-"* | tee "sriw-$version.sha256"
