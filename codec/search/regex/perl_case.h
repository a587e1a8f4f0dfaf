/* Finds the characters whose case PCRE2 knows better than fold.h does.
 *
 * PCRE2 has Unicode tables of its own, which may be newer than the C library's, and it uses case
 * folding where the library has only upper and lower case. From 10.43 on it equates U+0390 with
 * U+1FD3, for example, although neither is a case of the other. No fixed list would stay right when
 * either library is upgraded, so PCRE2 itself is asked, once for each character.
 */
#ifndef CODEC_SEARCH_PATTERN_PERL_CASE_H
#define CODEC_SEARCH_PATTERN_PERL_CASE_H

#include <stdbool.h>
#include <stdint.h>

/* True only if all that PCRE2 equates with the character, ignoring case, is in fold_variants. */
bool perl_case_is_known(uint32_t code_point);

#endif
