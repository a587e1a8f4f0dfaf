#include "fs/search/options/globs.h"

#include <fnmatch.h>
#include <limits.h>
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
        if (glob->kind == GLOB_PATH || (glob->kind == GLOB_EXCLUDE_DIRECTORY) != directory)
            continue;
        if (matches(glob->pattern, name))
            return glob->kind != GLOB_INCLUDE;
        otherwise = glob->kind == GLOB_INCLUDE;
    }
    return otherwise;
}

static const char *after_name(const char *path)
{
    path += strcspn(path, "/");
    return path + strspn(path, "/");
}

static bool first_names_match(const char *pattern, const char *path)
{
    char glob[OPTIONS_GLOB_SIZE_MAX + 1], name[NAME_MAX + 1];
    size_t glob_size = strcspn(pattern, "/"), name_size = strnlen(path, NAME_MAX);
    *(char *)mempcpy(glob, pattern, glob_size) = 0;
    *(char *)mempcpy(name, path, name_size) = 0;
    name[strcspn(name, "/")] = 0;
    return glob_matches(glob, name);
}

/* Matches name by name, with ** for any number of them, or at the end for at least one. Going back
 * to the last ** is enough: whatever an earlier one could take in, the last can too. */
static bool names_match(const char *pattern, const char *path)
{
    const char *retry_pattern = NULL, *retry_path = NULL;
    while (*path) {
        if (strncmp(pattern, "**", 2) == 0 && (!pattern[2] || pattern[2] == '/')) {
            pattern = retry_pattern = after_name(pattern);
            retry_path = path;
            if (!*pattern)
                return true;
        } else if (*pattern && first_names_match(pattern, path)) {
            pattern = after_name(pattern);
            path = after_name(path);
        } else if (retry_pattern) {
            pattern = retry_pattern;
            path = retry_path = after_name(retry_path);
        } else {
            return false;
        }
    }
    return !*pattern;
}

/* As in .gitignore: a glob with a slash before its end is for the whole path, any other is for the
 * name, and a slash at the end means a directory. */
static bool path_glob_matches(const char *pattern, const char *path, const char *name,
                              bool directory)
{
    size_t length = strlen(pattern);
    if (length && pattern[length - 1] == '/' && !directory)
        return false;
    if (!*after_name(pattern))
        return names_match(pattern, name);
    while (path[0] == '.' && path[1] == '/')
        path = after_name(path);
    return names_match(pattern + (*pattern == '/'), path);
}

/* The last -g that matches decides. If none does, a file is excluded by any that lacks a !. */
static bool excluded_by_path(const struct search_options *options, const char *path,
                             const char *name, bool directory)
{
    bool otherwise = false;
    for (size_t i = options->glob_count; i-- > 0;) {
        const struct search_glob *glob = &options->globs[i];
        bool negated = *glob->pattern == '!';
        if (glob->kind != GLOB_PATH)
            continue;
        if (path_glob_matches(glob->pattern + negated, path, name, directory))
            return negated;
        otherwise |= !negated && !directory;
    }
    return otherwise;
}

bool globs_exclude(const struct search_options *options, const char *path, bool directory)
{
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
    return excluded(options, name, directory, glob_matches) ||
           excluded_by_path(options, path, name, directory);
}

bool globs_exclude_operand(const struct search_options *options, const char *path, bool directory)
{
    return *path && excluded(options, path, directory, glob_matches_suffix);
}
