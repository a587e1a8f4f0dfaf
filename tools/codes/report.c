#include "tools/codes/report.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

static double percent(const struct codes_report *report, double bytes)
{
    return 100 * bytes / (double)report->plain_bytes;
}

static double megabytes_per_second(const struct codes_report *report, double seconds)
{
    return (double)report->plain_bytes / fmax(seconds, 1e-9) / 1e6;
}

static void print_row(const struct codes_report *report, const struct code *code,
                      struct code_cost cost)
{
    char s[16] = "";
    if (cost.s)
        snprintf(s, sizeof s, "%u", cost.s);
    printf("%-22s %3s %10zu %6.2f%% %10zu %6.2f%% %7.1f %7.1f\n", code->title, s, cost.text_bytes,
           percent(report, (double)cost.text_bytes), cost.vocabulary_bytes,
           percent(report, (double)(cost.text_bytes + cost.vocabulary_bytes)),
           megabytes_per_second(report, cost.encode_seconds),
           megabytes_per_second(report, cost.decode_seconds));
}

void codes_print_table(const struct codes_report *report)
{
    printf("%zu bytes: %zu words and separators, %zu of them different\n\n", report->plain_bytes,
           report->symbols, report->distinct_symbols);
    printf("%-22s %3s %10s %7s %10s %7s %7s %7s\n", "", "", "Text", "Text", "Vocabulary", "Both",
           "Encode", "Decode");
    printf("%-22s %3s %10s %7s %10s %7s %7s %7s\n", "Code", "s", "bytes", "share", "bytes", "share",
           "MB/s", "MB/s");
    printf("%-22s %3s %10.0f %6.2f%%\n", "Word entropy", "", report->entropy_bytes,
           percent(report, report->entropy_bytes));
    for (size_t i = 0; i < CODE_COUNT; i++)
        print_row(report, all_codes[i], report->costs[i]);
    if (!report->word)
        return;
    printf("\nSearching for %s\n%-22s %-12s %10s %12s\n", report->word, "Code", "Method", "Matches",
           "Milliseconds");
    for (size_t i = 0; i < CODE_SEARCH_COUNT; i++) {
        struct code_search search = report->searches[i];
        printf("%-22s %-12s %10" PRIu64 " %12.3f\n", search.code->title, search.method,
               search.matches, search.seconds * 1e3);
    }
}

static void print_json_searches(const struct codes_report *report, const struct code *code)
{
    bool any = false;
    for (size_t i = 0; report->word && i < CODE_SEARCH_COUNT; i++) {
        struct code_search search = report->searches[i];
        if (search.code != code)
            continue;
        printf("%s{\"method\": \"%s\", \"matches\": %" PRIu64 ", \"milliseconds\": %.4f}",
               any ? ", " : ", \"search\": [", search.method, search.matches, search.seconds * 1e3);
        any = true;
    }
    if (any)
        putchar(']');
}

void codes_print_json(const struct codes_report *report)
{
    printf("{\n  \"plain\": {\"text_bytes\": %zu, \"vocabulary_bytes\": 0, \"symbols\": %zu, "
           "\"distinct_symbols\": %zu},\n",
           report->plain_bytes, report->symbols, report->distinct_symbols);
    printf("  \"entropy\": {\"text_bytes\": %.0f, \"vocabulary_bytes\": 0}", report->entropy_bytes);
    for (size_t i = 0; i < CODE_COUNT; i++) {
        struct code_cost cost = report->costs[i];
        printf(",\n  \"%s\": {\"text_bytes\": %zu, \"vocabulary_bytes\": %zu, "
               "\"encode_mb_per_second\": %.1f, \"decode_mb_per_second\": %.1f",
               all_codes[i]->name, cost.text_bytes, cost.vocabulary_bytes,
               megabytes_per_second(report, cost.encode_seconds),
               megabytes_per_second(report, cost.decode_seconds));
        if (cost.s)
            printf(", \"s\": %u, \"c\": %u", cost.s, 256 - cost.s);
        print_json_searches(report, all_codes[i]);
        putchar('}');
    }
    puts("\n}");
}
