#include "fs/search/output/palette.h"

#include <string.h>

static const char defaults[] = "mt=01;31:fn=35:ln=32:bn=32:se=36";
static const char *const names[PAINT_COUNT] = {"ms", "mc", "sl", "cx", "fn", "ln", "bn", "se"};

/* `code` has no data if the name came without a value. */
static void set_capability(struct palette *palette, const char *name, struct bytes code)
{
    palette->reversed |= strncmp(name, "rv", 2) == 0;
    palette->no_erase |= strncmp(name, "ne", 2) == 0;
    for (int paint = 0; code.data && paint < PAINT_COUNT; paint++)
        if (strncmp(name, names[paint], 2) == 0 ||
            (paint <= PAINT_CONTEXT_MATCH && strncmp(name, "mt", 2) == 0))
            palette->codes[paint] = code;
}

static void read_setting(struct palette *palette, const char *at)
{
    while (*at) {
        const char *name = at;
        size_t length = strcspn(name, "=:");
        struct bytes code = {0};
        at += length;
        if (*at == '=') {
            code = (struct bytes){(const uint8_t *)at + 1, strspn(at + 1, "0123456789;")};
            at += 1 + code.size;
            if (!length || (*at && *at != ':'))
                return;
        }
        if (length == 2)
            set_capability(palette, name, code);
        at += *at == ':';
    }
}

struct palette palette_from(const char *setting)
{
    struct palette palette = {0};
    read_setting(&palette, defaults);
    if (setting)
        read_setting(&palette, setting);
    return palette;
}

void palette_start(const struct palette *palette, enum paint paint, struct buffer *out)
{
    struct bytes code = palette->codes[paint];
    if (!code.size)
        return;
    buffer_put_string(out, "\33[");
    buffer_put(out, code.data, code.size);
    buffer_put_string(out, palette->no_erase ? "m" : "m\33[K");
}

void palette_end(const struct palette *palette, enum paint paint, struct buffer *out)
{
    if (palette->codes[paint].size)
        buffer_put_string(out, palette->no_erase ? "\33[m" : "\33[m\33[K");
}
