/* Rewrites a Perl pattern so that its letters match both composed and decomposed. */
#ifndef CODEC_SEARCH_REGEX_PERL_FORMS_H
#define CODEC_SEARCH_REGEX_PERL_FORMS_H

#include "codec/buffer.h"

/* Appends the pattern with a group of alternatives for each such letter, except within classes,
 * lookbehinds, comments and verbs. */
void perl_forms_rewrite(struct bytes pattern, struct buffer *out);

#endif
