#!/bin/bash
# The targets of the Makefile that users run: install, uninstall and the check for packages.

# shellcheck source=tests/support/check.sh
. tests/support/check.sh

test_uninstall_removes_all_that_install_put_there() {
    mkdir -p 'my root/usr/local/bin'
    touch 'my root/usr/local/bin/other'
    make -sC "$repo" install "DESTDIR=$PWD/my root"
    [[ -x 'my root/usr/local/bin/scdcfs' && -x 'my root/sbin/mount.fuse.scdcfs' ]]
    expect_equal "$(grep -rIlE '@[A-Z]+@' 'my root' || true)" ''
    make -sC "$repo" uninstall "DESTDIR=$PWD/my root"
    expect_equal "$(find 'my root' ! -type d)" 'my root/usr/local/bin/other'
}

test_a_private_prefix_gets_every_file() {
    make -sC "$repo" install "DESTDIR=$PWD/root" PREFIX=/opt/text
    expect_equal "$(ls root)" opt
    grep -q /opt/text/bin/scdcfs root/opt/text/lib/systemd/system/scdcfs@.service
    expect_match "$(PKG_CONFIG_PATH=root/opt/text/lib/pkgconfig pkg-config --libs scdc)" '-L/opt/text/lib -lscdc'
}

# An apt-get that only takes notes, and a pkg-config that finds fuse3 once it has been "installed".
pretend_that_libfuse_is_missing() {
    mkdir bin
    printf '#!/bin/sh\necho "$*" >>%q/apt.log\n' "$PWD" >bin/apt-get
    # shellcheck disable=SC2016 # for the script
    printf '#!/bin/sh\n[ "$2" != fuse3 ] || grep -qs install %q/apt.log\n' "$PWD" >bin/pkg-config
    chmod +x bin/*
    PATH=$PWD/bin:$PATH
}

test_plain_make_names_a_missing_package_and_installs_nothing() {
    pretend_that_libfuse_is_missing
    expect_error 'missing: libfuse3-dev' make -sC "$repo" "OUT=$PWD/out"
    [[ ! -e apt.log && ! -e out ]]
}

test_only_missing_packages_are_installed_and_they_are_named() {
    need_root
    pretend_that_libfuse_is_missing
    expect_equal "$("$repo/tools/dependencies.sh" install build)" 'Installing Debian packages: libfuse3-dev'
    expect_match "$(tail -n 1 apt.log)" 'install .*recommends libfuse3-dev$'
    expect_equal "$("$repo/tools/dependencies.sh" install build)" ''
}

test_a_misspelt_group_of_packages_is_refused() {
    expect_error '^usage: ' "$repo/tools/dependencies.sh" check build tests
    expect_status 0 "$repo/tools/dependencies.sh" check build test
}

test_a_change_of_the_makefile_rebuilds_the_programs() {
    expect_status 0 make -nC "$repo" --what-if=Makefile programs
    expect_said ' -c fs/fuse/main.c '
}

run_tests "$@"
