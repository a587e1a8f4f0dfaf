#include "fs/search/text/escape.h"

#include "codec/search/traits.h"

static void put_json_text(struct buffer *out, const uint8_t *text, size_t size)
{
    size_t start = 0;
    for (size_t at = 0; at < size; at++) {
        uint8_t byte = text[at];
        if (byte >= 0x20 && byte != '"' && byte != '\\' && byte != 0x7f)
            continue;
        buffer_put(out, text + start, at - start);
        start = at + 1;
        if (byte == '"' || byte == '\\')
            buffer_put(out, (uint8_t[]){'\\', byte}, 2);
        else if (byte == '\t' || byte == '\r' || byte == '\n')
            buffer_put_string(out, byte == '\t' ? "\\t" : byte == '\r' ? "\\r" : "\\n");
        else
            buffer_printf(out, "\\u%04x", byte);
    }
    buffer_put(out, text + start, size - start);
}

static void put_base64(struct buffer *out, struct bytes bytes)
{
    static const char alphabet[] =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for (size_t at = 0; at < bytes.size; at += 3) {
        size_t left = bytes.size - at;
        uint32_t group = 0;
        for (size_t i = 0; i < 3; i++)
            group = group << 8 | (i < left ? bytes.data[at + i] : 0);
        char quad[] = "====";
        for (size_t i = 0; i < 4 && i <= left; i++)
            quad[i] = alphabet[group >> (18 - 6 * i) & 63];
        buffer_put(out, quad, 4);
    }
}

static void open_member(struct buffer *out, const char *name, const char *suffix)
{
    buffer_put_u8(out, '"');
    buffer_put_string(out, name);
    buffer_put_string(out, suffix);
    buffer_put_string(out, "\":\"");
}

void escape_json_member(struct buffer *out, const char *name, struct bytes bytes)
{
    bool exact = true;
    open_member(out, name, "");
    for (size_t at = 0; at < bytes.size;) {
        size_t valid = utf8_valid_prefix((struct bytes){bytes.data + at, bytes.size - at});
        put_json_text(out, bytes.data + at, valid);
        at += valid;
        if (at < bytes.size) {
            buffer_put_string(out, "\xef\xbf\xbd");
            exact = false;
            at++;
        }
    }
    if (!exact) {
        buffer_put_string(out, "\",");
        open_member(out, name, "_base64");
        put_base64(out, bytes);
    }
    buffer_put_u8(out, '"');
}

void escape_message(struct buffer *out, struct bytes bytes)
{
    size_t valid_end = 0;
    for (size_t at = 0; at < bytes.size; at++) {
        if (at >= valid_end)
            valid_end = at + utf8_valid_prefix((struct bytes){bytes.data + at, bytes.size - at});
        uint8_t byte = bytes.data[at];
        if (at < valid_end && byte == 0xc2 && bytes.data[at + 1] < 0xa0) /* U+0080 to U+009F */
            buffer_printf(out, "\\xc2\\x%02x", bytes.data[++at]);
        else if (at >= valid_end || byte < 0x20 || byte == 0x7f)
            buffer_printf(out, "\\x%02x", byte);
        else
            buffer_put_u8(out, byte);
    }
}
