#include "tools/glob_options.h"

#include "tools/common/command.h"

static bool is_glob_option(const char *name)
{
    static const struct command_option options[] = {GLOB_OPTIONS};
    for (size_t i = 0; i < sizeof options / sizeof *options; i++)
        if (strcmp(options[i].name, name) == 0)
            return true;
    return false;
}

/* Such a glob would match nothing, and a file that was meant to be left out would be copied. */
static int refuse_paths(const struct search_options *globs)
{
    for (size_t i = 0; i < globs->glob_count; i++)
        if (globs->globs[i].kind != GLOB_PATH && strchr(globs->globs[i].pattern, '/'))
            return complain("%s: a name has no '/'; use --glob to choose by path",
                            globs->globs[i].pattern);
    return 0;
}

/* They are handed to grep's own parser, as a search for nothing. */
int glob_options_parse(const struct command_line *line, struct search_options *globs)
{
    struct buffer request = {0};
    buffer_printf(&request, "grep%c--regexp=%c", 0, 0);
    for (size_t i = 0; i < line->value_count; i++)
        if (is_glob_option(line->values[i].name))
            buffer_printf(&request, "--%s=%s%c", line->values[i].name, line->values[i].value, 0);
    struct error error;
    *globs = (struct search_options){0};
    int code = request.failed ? error_set(&error, -ENOMEM, "%s", error_cause(-ENOMEM))
                              : options_from_request(buffer_bytes(&request), globs, &error);
    buffer_free(&request);
    int status = code ? complain("%s", error.text) : refuse_paths(globs);
    if (status)
        options_free(globs);
    return status;
}
