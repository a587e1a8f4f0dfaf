/* A fault of the system's grep that tests must not take for the right answer.
 *
 * With -P, grep 3.11 on Debian 13 takes an invalid byte for the end of one subject and the start of
 * the next. So a pattern that can match an empty line, such as ^$, selects lines that are not
 * empty, and \z matches in the midst of a line. grep 3.8 does neither.
 */
#ifndef TESTS_DIFFERENTIAL_GREP_FAULT_H
#define TESTS_DIFFERENTIAL_GREP_FAULT_H

#include "codec/search/source.h"
#include "tests/support/scratch.h"

#include <string.h>

/* Whether grep, given these three arguments, selects the line that printf makes of `line`. */
static inline bool grep_selects(const char *line, const char *flags, const char *option,
                                const char *value)
{
    const char *argv[] = {"sh",  "-c", "printf \"$0\" | grep \"$@\"", line, flags, option,
                          value, NULL};
    struct buffer out = {0}, messages = {0};
    int status = program_run(argv, &out, &messages);
    buffer_free(&out);
    buffer_free(&messages);
    return status == 0;
}

static inline bool has_subject_anchor(const char *patterns_path)
{
    struct buffer patterns = {0};
    file_read(patterns_path, &patterns);
    bool found = false;
    for (size_t i = 1; i < patterns.size; i++)
        found |= patterns.data[i - 1] == '\\' && is_one_of(patterns.data[i], "AzZ");
    buffer_free(&patterns);
    return found;
}

/* Whether this grep has the fault, and the patterns in that file meet it. */
static inline bool grep_is_at_fault(const char *flags, const char *patterns_path)
{
    return strchr(flags, 'P') && grep_selects("\\327a\\n", "-aP", "-e", "^$") &&
           (has_subject_anchor(patterns_path) || grep_selects("\\n", flags, "-f", patterns_path));
}

#endif
