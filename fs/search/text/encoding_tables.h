/* The legacy encodings that --encoding knows, and the tables that decode them.
 *
 * iconv loads a shared object for each encoding, which a statically linked program cannot safely
 * do. So tools/generate/encoding_tables.c records iconv's answers when scdcfs is built, as one
 * state machine for all the encodings.
 *
 * Decoding a character starts in the encoding's first state with a sum of 0. Each byte selects a
 * transition, which adds to the sum and names the next state. On reaching ENCODING_DONE the sum,
 * modulo 2^ENCODING_SUM_BITS, is the code point. Sums let runs of consecutive characters share
 * their states: the million four-byte characters of GB18030 need a few hundred.
 */
#ifndef FS_SEARCH_TEXT_ENCODING_TABLES_H
#define FS_SEARCH_TEXT_ENCODING_TABLES_H

#include <stddef.h>
#include <stdint.h>

/* iconv's name and another, or NULL. All keep ASCII as it is and carry no state from one character
 * to the next. */
static const struct legacy_encoding {
    const char *name, *alias;
} legacy_encodings[] = {
    {"ISO-8859-1", "latin1"},   {"ISO-8859-2", "latin2"},   {"ISO-8859-3", "latin3"},
    {"ISO-8859-4", "latin4"},   {"ISO-8859-5", NULL},       {"ISO-8859-6", NULL},
    {"ISO-8859-7", NULL},       {"ISO-8859-8", NULL},       {"ISO-8859-9", "latin5"},
    {"ISO-8859-10", "latin6"},  {"ISO-8859-13", "latin7"},  {"ISO-8859-14", "latin8"},
    {"ISO-8859-15", "latin9"},  {"ISO-8859-16", "latin10"}, {"WINDOWS-1250", "cp1250"},
    {"WINDOWS-1251", "cp1251"}, {"WINDOWS-1252", "cp1252"}, {"WINDOWS-1253", "cp1253"},
    {"WINDOWS-1254", "cp1254"}, {"WINDOWS-1256", "cp1256"}, {"WINDOWS-1257", "cp1257"},
    {"WINDOWS-874", "cp874"},   {"IBM437", "cp437"},        {"IBM850", "cp850"},
    {"IBM866", "cp866"},        {"KOI8-R", NULL},           {"KOI8-U", NULL},
    {"MACINTOSH", "macroman"},  {"CP932", "shiftjis"},      {"EUC-JP", NULL},
    {"GBK", "gb2312"},          {"GB18030", NULL},          {"BIG5", NULL},
    {"CP949", "euckr"},
};

enum {
    LEGACY_ENCODING_COUNT = sizeof legacy_encodings / sizeof *legacy_encodings,

    /* A transition has the addend in its low bits and the next state above them. */
    ENCODING_SUM_BITS = 21,
    ENCODING_SUM_MASK = (1 << ENCODING_SUM_BITS) - 1,
    ENCODING_STATES_MAX = 1 << (32 - ENCODING_SUM_BITS),

    /* The two states that end a character. They have no transitions. */
    ENCODING_INVALID = 0,
    ENCODING_DONE = 1,
};

extern const uint32_t encoding_transitions[][256];
/* In the order of legacy_encodings. ENCODING_INVALID if the build machine's iconv lacked it. */
extern const uint16_t encoding_first_states[LEGACY_ENCODING_COUNT];

#endif
