/* cmocka, with the headers that it needs first. */
#ifndef TESTS_SUPPORT_TESTING_H
#define TESTS_SUPPORT_TESTING_H

#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

/* Buffers hold unsigned bytes, and the cmocka of Debian 13 does not cast its arguments. */
#undef assert_string_equal
#define assert_string_equal(a, b)                                                                  \
    _assert_string_equal((const char *)(a), (const char *)(b), __FILE__, __LINE__)

/* fail_msg, in a form that compilers and analyzers know not to return. */
#define fail_now(...)                                                                              \
    do {                                                                                           \
        fail_msg(__VA_ARGS__);                                                                     \
        abort();                                                                                   \
    } while (0)

/* Compares results that may be negative, and shows them in decimal. */
#define assert_code(call, wanted) check_code((call), (wanted), #call, __FILE__, __LINE__)
#define assert_ok(call) assert_code(call, 0)
/* A system call fails, with this errno. */
#define assert_fails(call, number)                                                                 \
    check_code((call) == -1 ? errno : 0, (number), "errno of " #call, __FILE__, __LINE__)

static inline void check_code(long got, long wanted, const char *call, const char *file, int line)
{
    if (got != wanted)
        fail_now("%s:%d: %s gave %ld, not %ld", file, line, call, got, wanted);
}

static inline void assert_says(const char *message, const char *words)
{
    if (!strstr(message, words))
        fail_now("'%s' does not say '%s'", message, words);
}

#endif
