#!/bin/bash
# With allow_other, a search shows, counts and lists only what cat and ls would.
. tests/support/mount.sh

mount_secrets() {
    need_root
    cp "$build/scdc" .
    mount_store store mnt allow_other
    mkdir mnt/{closed,unlisted,unentered,team}
    local name
    for name in public private own shunned grouped {closed,unlisted,unentered,team}/file; do
        echo "secret of $name" >"mnt/$name"
    done
    chown 1001 mnt/own
    chgrp 2000 mnt/{shunned,grouped,team}
    chmod 600 mnt/{private,own}
    chmod 604 mnt/shunned
    chmod 640 mnt/grouped
    chmod 700 mnt/closed
    chmod 711 mnt/unlisted
    chmod 744 mnt/unentered
    chmod 750 mnt/team
}

# expect_visible FILES COMMAND...: both interfaces show exactly these to whoever COMMAND makes a caller.
expect_visible() {
    local wanted=$1
    shift
    expect_equal "$("$@" getfattr --only-values -n user.scdc.grep,l:secret mnt | xargs)" "$wanted"
    expect_equal "$("$@" getfattr --only-values -n user.scdc.grep,L:absent mnt | xargs)" "$wanted"
    expect_equal "$("$@" getfattr --only-values -n user.scdc.query:secret mnt | xargs)" "$wanted"
    expect_equal "$({ "$@" ./scdc grep -sc secret mnt || true; } | sed 's/^mnt.//; s/:1$//' | xargs)" \
        "$wanted"
}

test_each_caller_sees_what_it_could_read() {
    local all='closed/file grouped own private public shunned team/file unentered/file unlisted/file'
    mount_secrets
    expect_visible "$all" env
    expect_visible 'own public shunned' as_user 1001
    expect_visible 'public shunned' as_user 1002
    expect_visible 'grouped public team/file' setpriv --reuid=1002 --regid=1002 --groups=7,2000
    expect_visible 'grouped public team/file' setpriv --reuid=1002 --regid=2000 --clear-groups
    expect_visible "$all" setpriv --reuid=1002 --regid=1002 --clear-groups \
        --inh-caps=+dac_read_search --ambient-caps=+dac_read_search
    expect_visible "${all/own /}" setpriv --bounding-set=-dac_override,-dac_read_search \
        --inh-caps=-dac_override,-dac_read_search
    unmount_store
}

test_being_root_in_a_user_namespace_grants_nothing() {
    mount_secrets
    if as_user 1002 unshare -r true 2>/dev/null; then
        expect_status failure as_user 1002 unshare -r ./scdc grep -h secret mnt
        [[ $stdout != *private* && $stdout != *file* ]] || fail "saw $stdout"
    else
        expect_error 'not permitted|denied|No space|Invalid' as_user 1002 unshare -r true
    fi
    unmount_store
}

test_a_refusal_names_nothing_that_ls_would_not() {
    mount_secrets
    expect_status 2 as_user 1002 ./scdc grep secret mnt
    expect_said 'mnt/closed: Permission denied'
    [[ $stderr != *file* ]] || fail "saw $stderr"
    expect_error 'Permission denied' as_user 1002 getfattr -n user.scdc.grep:secret mnt/unentered
    expect_error 'Permission denied' as_user 1002 getfattr -n user.scdc.grep:secret mnt/private
    unmount_store
}

test_a_file_that_cat_can_reach_by_name_can_be_searched() {
    mount_secrets
    expect_status 2 as_user 1002 ./scdc grep -h secret mnt/{unlisted/file,private,public,public}
    expect_equal "$stdout" $'secret of unlisted/file\nsecret of public\nsecret of public'
    unmount_store
}

test_stats_say_nothing_of_others_files() {
    mount_secrets
    expect_status 0 as_user 1002 ./scdc grep --stats secret mnt/public
    expect_said 'stats: files 1'
    [[ $stderr != *scanned* && $stderr != *strategy* ]] || fail "saw $stderr"
    unmount_store
}

run_tests "$@"
