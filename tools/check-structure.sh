#!/bin/bash
# Checks two rules for the sources under codec/, fs/ and tools/; `make lint` calls this from the top
# of the repository.
#
# - Folders that stand side by side do not include each other in a cycle. A folder counts with all
#   that lies below it. Includes between a folder and its own subfolders are free.
# - No struct name is defined twice, even in files that never meet.
set -euo pipefail
export LC_ALL=C

mapfile -t sources < <(find codec fs tools -name '*.[ch]' | sort)

# Lists one include for each step of each cycle. An include is a step between the two folders at
# which the paths part.
include_cycles() {
    awk -F'"' '
    /^#include "/ {
        from_depth = split(FILENAME, from_path, "/")
        to_depth = split($2, to_path, "/")
        common = ""
        for (i = 1; i < from_depth && i < to_depth; i++) {
            from = common from_path[i] "/"
            to = common to_path[i] "/"
            if (from != to) {
                folders[from]; folders[to]; reaches[from, to]
                if (!((from, to) in example))
                    example[from, to] = FILENAME ":" FNR " includes " $2
                break
            }
            common = from
        }
    }
    END {
        for (via in folders)
            for (from in folders)
                for (to in folders)
                    if ((from, via) in reaches && (via, to) in reaches)
                        reaches[from, to]
        for (from in folders)
            for (to in folders)
                if ((from, to) in example && (to, from) in reaches)
                    print "include cycle: " from " -> " to " (" example[from, to] ")"
    }' "${sources[@]}" </dev/null
}

# Relies on clang-format, which keeps the brace of a definition on the line of its name.
repeated_structs() {
    awk '
    match($0, /(^|[ (])struct [A-Za-z_0-9]+ [{]/) {
        split(substr($0, RSTART, RLENGTH), words, /struct | [{]/)
        count[words[2]]++
        places[words[2]] = places[words[2]] " " FILENAME ":" FNR
    }
    END {
        for (name in count)
            if (count[name] > 1)
                print "struct " name " is defined more than once:" places[name]
    }' "${sources[@]}" </dev/null
}

faults=$({ include_cycles && repeated_structs; } | sort)
if [[ -n $faults ]]; then
    echo "$faults" >&2
    exit 1
fi
