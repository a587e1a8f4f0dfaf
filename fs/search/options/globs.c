#include "fs/search/options/globs.h"

#include <fnmatch.h>
#include <locale.h>
#include <pthread.h>
#include <string.h>

static pthread_once_t utf8_once = PTHREAD_ONCE_INIT;
static locale_t utf8_locale; /* set once */

static void load_utf8_locale(void)
{
    utf8_locale = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
}

static bool is_ascii(const char *text)
{
    while (*text && !(*text & 0x80))
        text++;
    return !*text;
}

/* In a name that is not ASCII, ? and [] stand for characters, not bytes. */
static bool glob_matches(const char *pattern, const char *name)
{
    if (is_ascii(name))
        return fnmatch(pattern, name, 0) == 0;
    pthread_once(&utf8_once, load_utf8_locale);
    locale_t previous = uselocale(utf8_locale);
    bool matches = fnmatch(pattern, name, 0) == 0;
    uselocale(previous);
    return matches;
}

static bool glob_matches_suffix(const char *pattern, const char *path)
{
    if (glob_matches(pattern, path))
        return true;
    for (const char *slash = strchr(path, '/'); slash; slash = strchr(slash + 1, '/'))
        if (slash[1] != '/' && glob_matches(pattern, slash + 1))
            return true;
    return false;
}

/* The last glob that matches decides. If none does, the first decides the other way. */
static bool excluded(const struct search_options *options, const char *name, bool directory,
                     bool (*matches)(const char *pattern, const char *name))
{
    bool otherwise = false;
    for (size_t i = options->glob_count; i-- > 0;) {
        const struct search_glob *glob = &options->globs[i];
        if ((glob->kind == GLOB_EXCLUDE_DIRECTORY) != directory)
            continue;
        if (matches(glob->pattern, name))
            return glob->kind != GLOB_INCLUDE;
        otherwise = glob->kind == GLOB_INCLUDE;
    }
    return otherwise;
}

bool globs_exclude(const struct search_options *options, const char *name, bool directory)
{
    return excluded(options, name, directory, glob_matches);
}

bool globs_exclude_operand(const struct search_options *options, const char *path, bool directory)
{
    return *path && excluded(options, path, directory, glob_matches_suffix);
}
