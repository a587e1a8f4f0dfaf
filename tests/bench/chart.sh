#!/bin/bash
# chart.sh RESULTS.tsv > CHART.svg
#
# Draws the sizes and the search speed-ups of a benchmark run, side by side.
set -euo pipefail
if (($# != 1)); then
    echo 'usage: chart.sh RESULTS.tsv > CHART.svg' >&2
    exit 2
fi

awk -F '\t' '
function text(x, y, words, style) {
    gsub(/&/, "\\&amp;", words)
    gsub(/</, "\\&lt;", words)
    printf "<text x=\"%.1f\" y=\"%.1f\"%s>%s</text>\n", x, y, style == "" ? "" : " " style, words
}
function bar(x, y, width, height, colour) {
    printf "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%d\" fill=\"%s\"/>\n", x, y, width, height, colour
}
# Notes a value in a panel, whose groups and series keep the order in which they first appear.
function note(panel, group, series, number) {
    if (!((panel, group) in known_group)) groups[panel, known_group[panel, group] = ++group_count[panel]] = group
    if (!((panel, series) in known_series)) names[panel, known_series[panel, series] = ++series_count[panel]] = series
    value[panel, group, series] = number + 0
    if (number + 0 > most[panel]) most[panel] = number + 0
}
function draw(panel, left, labels, title, unit, palette,  colours, g, s, x, y, step, thick, number) {
    if (!group_count[panel]) return
    split(palette, colours, " ")
    text(left, 28, title, "font-size=\"15\" font-weight=\"bold\"")
    for (s = 1; s <= series_count[panel]; s++) {
        bar(left + (s - 1) * 90, 41, 10, 10, colours[s])
        text(left + (s - 1) * 90 + 15, 50, names[panel, s])
    }
    x = left + labels
    step = 360 / group_count[panel]
    thick = (step - 4) / series_count[panel]
    if (thick > 20) thick = 20
    for (g = 1; g <= group_count[panel]; g++) {
        y = 68 + (g - 1) * step
        text(x - 8, y + thick * series_count[panel] / 2 + 4, groups[panel, g], "text-anchor=\"end\"")
        for (s = 1; s <= series_count[panel]; s++) {
            number = value[panel, groups[panel, g], names[panel, s]]
            if (number) {
                bar(x, y, number / most[panel] * (365 - labels), thick - 1, colours[s])
                text(x + number / most[panel] * (365 - labels) + 4, y + thick / 2 + 3,
                    sprintf(number < 100 ? "%.1f%s" : "%.0f%s", number, unit), "font-size=\"" (thick < 11 ? 9 : 11) "\"")
            }
            y += thick
        }
    }
}
NR == 2 { machine = substr($0, 3) }
$1 == "size" && $3 == "size after optimize" && $6 != "" {
    note("size", $2, "scdcfs", $5)
    note("size", $2, $6, $7)
}
$1 == "search" && $3 ~ /^kind: / {
    note("search", substr($3, 7), $2, $8)
}
END {
    print "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 880 450\" width=\"880\" height=\"450\"" \
        " font-family=\"sans-serif\" font-size=\"12\" fill=\"#24292f\">"
    print "<title>Stored size and search speed of scdcfs and its peers</title>"
    bar(0, 0, 880, 450, "#ffffff")
    draw("size", 16, 48, "Stored size, as a share of the text", "%", "#0b62c4 #59636e #9aa4ae #d1d7dd")
    draw("search", 450, 106, "Search speed, as a multiple of ripgrep\047s", "x", "#0b62c4 #2e9e5b #e08a1e")
    text(16, 440, machine, "font-size=\"10\" fill=\"#59636e\"")
    print "</svg>"
}' "$1"
