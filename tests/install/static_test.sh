#!/bin/bash
# A statically linked scdc loads no code from the system, whose C library may be another version.

# shellcheck source=tests/support/check.sh
. tests/support/check.sh

# The ways by which glibc comes to dlopen: directly, for iconv, for a locale that the environment
# names, and for the name service switch.
LOADERS='dlm?open|iconv_open|setlocale|get(pw|gr|sp|hostby|hostent|net|proto|serv)[a-z_]*|getaddrinfo|getnameinfo'
LOADERS+='|getlogin(_r)?|initgroups|glob(64)?|wordexp'

test_nothing_in_scdc_calls_a_function_that_loads_modules() {
    nm --undefined-only "$build"/{obj/tools/main.o,libtools.a,libcore.a} >called
    grep -qw pcre2_compile_8 called
    expect_equal "$(grep -Ew "U ($LOADERS)" called || true)" ''
}

# traced COMMAND...: notes the files that it opens.
traced() {
    strace -f -qq -A -o opened -e trace=open,openat "$@"
}

shared_objects_opened() {
    { grep -oE '[^/"]+\.so(\.[0-9]+)*"' opened || true; } | sort -u
}

test_searches_open_no_shared_object_beyond_those_of_starting() {
    local encoding
    mkdir tree
    echo 'Привет' >tree/é
    for encoding in KOI8-R CP932 EUC-JP GBK GB18030 CP949; do
        iconv -t $encoding tree/é >tree/$encoding
    done
    traced scdc --version >/dev/null
    shared_objects_opened >at_start
    traced scdc import --index tree store
    for encoding in KOI8-R CP932 EUC-JP GBK GB18030 CP949; do
        expect_equal "$(traced scdc grep --store store --encoding=$encoding -i привет $encoding)" Привет
    done
    expect_equal "$(traced -E LC_ALL=ru_RU.KOI8-R scdc grep --store store --include='?' -hPi 'ПРИ\pL')" Привет
    traced scdc extract store out
    grep -q '\.seg"' opened
    expect_equal "$(shared_objects_opened)" "$(<at_start)"
}

run_tests "$@"
