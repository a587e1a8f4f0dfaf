# Bash completion for scdc and scdcfs. scdc's commands and options are read from its --help.
# shellcheck shell=bash

_scdc_offer() {
    mapfile -t COMPREPLY < <(compgen -W "$1" -- "$2")
    [[ ${COMPREPLY[0]-} != *= ]] || compopt -o nospace 2>/dev/null
}

# _scdc_offer_options WORD PROGRAM COMMAND: those that start a line of the help, not those in its prose.
_scdc_offer_options() {
    _scdc_offer "--help $("${@:2}" --help 2>/dev/null | sed -nE 's/^ +(-., )?(--[a-z-]+=?).*/\2/p')" "$1"
}

_scdc() {
    local cur prev words cword split
    _init_completion -s || return
    if ((cword == 1)); then
        _scdc_offer "$("$1" --help 2>/dev/null | sed -nE 's/^  ([a-z]+) .*/\1/p') --help --version" "$cur"
    elif [[ $prev == --store ]]; then
        _filedir -d
    elif [[ $prev == --color && $split == true ]]; then
        _scdc_offer 'auto always never' "$cur"
    elif [[ $prev == --encoding ]]; then
        _scdc_offer 'utf-8 utf-16le utf-16be utf-32le utf-32be latin1 latin2 latin9 windows-1250 windows-1251
            windows-1252 cp437 koi8-r macroman shift_jis euc-jp gbk gb18030 big5 euc-kr' "$cur"
    elif [[ $cur == -* ]]; then
        _scdc_offer_options "$cur" "$1" "${words[1]}"
    elif [[ ${words[1]} == snapshot && $cword == 2 ]]; then
        _scdc_offer 'create list delete diff' "$cur"
    elif [[ ${words[1]} == umount ]]; then
        compopt -o filenames 2>/dev/null
        mapfile -t COMPREPLY < <(findmnt -lno TARGET -t fuse.scdcfs | cur=$cur awk 'index($0, ENVIRON["cur"]) == 1')
        ((${#COMPREPLY[@]})) || _filedir -d
    elif [[ ${words[1]} =~ ^(grep|query|codes|import)$ ]]; then
        _filedir
    else
        _filedir -d
    fi
}

_scdcfs() {
    local cur prev words cword
    _init_completion || return
    if [[ $prev == -o ]]; then
        local given=${cur%"${cur##*,}"}
        mapfile -t COMPREPLY < <(compgen -P "$given" -W 'ro noauto_optimize allow_other allow_root
            auto_unmount noatime nodev noexec nosuid idle= max_threads= follow nocreate lease=
            uid= gid= umask= fsname= noacl sync dirsync' -- "${cur##*,}")
        [[ ${COMPREPLY[0]-} != *= ]] || compopt -o nospace 2>/dev/null
    elif [[ $cur == -* ]]; then
        _scdc_offer '-d -f -o -s --help --version' "$cur"
    else
        _filedir -d
    fi
}

complete -F _scdc scdc
complete -F _scdcfs scdcfs
