#!/bin/bash
# deb.sh VERSION
#
# Builds the Debian packages in build/deb, from a copy of the sources, and checks them with lintian.
# Their maintainer is whoever git says is building them.
set -euo pipefail
umask 022

out=build/deb
copy=$out/scdcfs-$1

# Puts git's user in the copy's control file and changelog, if git knows one.
name_maintainer() {
    local name email file
    name=$(git config user.name) && email=$(git config user.email) || return 0
    for file in control changelog; do
        who="$name <$email>" awk '
            /^Maintainer: / { $0 = "Maintainer: " ENVIRON["who"] }
            /^ -- / && !signed++ { $0 = " -- " ENVIRON["who"] substr($0, index($0, ">  ") + 1) }
            { print }' "debian/$file" >"$copy/debian/$file"
    done
}

if [[ $(dpkg-parsechangelog -S Version) != "$1" ]]; then
    echo "deb: debian/changelog does not start with version $1" >&2
    exit 1
fi
rm -rf "$out"
mkdir -p "$copy"
cp -r Makefile codec debian docs fs mount-scripts tests tools "$copy"
name_maintainer

echo "Building the packages; the log is $out/build.log"
if ! (cd "$copy" && env -u MAKEFLAGS -u MAKELEVEL dpkg-buildpackage -b -us -uc) >"$out/build.log" 2>&1; then
    tail -n 30 "$out/build.log" >&2
    exit 1
fi
rm -rf "$copy"
lintian --allow-root --fail-on error "$out"/*.changes
ls "$out"/*.deb
