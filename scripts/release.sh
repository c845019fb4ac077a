#!/usr/bin/env bash
# Builds the release archives and wheels for Linux, macOS and Windows into dist/ (or $DIST),
# with their checksums. It needs Go, tar, and Python 3.10 or later (python3 or $PYTHON) with pip.
#
#   scripts/release.sh VERSION [OS/ARCH...]
set -euo pipefail
cd "$(dirname "$0")/.."
version=${1:?usage: scripts/release.sh VERSION [OS/ARCH...]}
shift
[ $# -gt 0 ] || set -- linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64

python=${PYTHON:-python3}
mkdir -p "${DIST:-dist}"
dist=$(cd "${DIST:-dist}" && pwd)
wheels=$(mktemp -d)
notice=$(mktemp)
trap 'rm -r "$wheels" "$notice"' EXIT
"$python" scripts/notices.py write "$notice" "$@"

for target in "$@"; do
	name="sriw-$version-${target/\//-}"
	rm -rf "$dist/$name" "$dist/$name".{zip,tar.gz}
	mkdir "$dist/$name"
	CGO_ENABLED=0 GOOS=${target%/*} GOARCH=${target#*/} go build -trimpath -ldflags "-s -w -X main.version=$version" -o "$dist/$name/" ./cmd/sriw
	binary=$(echo "$dist/$name"/sriw*)
	"$python" scripts/notices.py check "$notice" "$binary"
	if [[ $target =~ ^(linux|darwin|windows)/(amd64|arm64)$ ]]; then
		SRIW_VERSION=$version SRIW_TARGET=$target SRIW_PREBUILT=$binary SRIW_NOTICE=$notice \
			"$python" -m pip wheel --quiet --no-deps --wheel-dir "$wheels" ./bridge
	else
		echo "$target gets an archive, but no wheel" >&2
	fi
	tar -cf - --exclude 'test_*.py' --exclude conftest.py --exclude __pycache__ --exclude '.*_cache' \
		--exclude .ipynb_checkpoints README.md docs | tar -xf - -C "$dist/$name"
	cat "$notice" >"$dist/$name/NOTICE.md"
	(
		cd "$dist"
		if [ "${target%/*}" != windows ]; then
			tar -czf "$name.tar.gz" "$name"
		elif command -v zip >/dev/null; then
			zip -qr "$name.zip" "$name"
		else
			"$python" -m zipfile -c "$name.zip" "$name"
		fi
		rm -r "$name"
	)
done
if command -v sha256sum >/dev/null; then sum=(sha256sum); else sum=(shasum -a 256); fi
cp -R "$wheels/." "$dist"
cd "$dist"
"${sum[@]}" "sriw-$version-"* $(ls "$wheels") | tee "sriw-$version.sha256"
