#include "codec/search/words/word_count.h"

static int count_afresh(struct scan *scan, const struct text_piece *piece, bool ends_word,
                        uint64_t *words)
{
    struct stream *stream = &scan->reader.stream;
    uint64_t before = stream->run_count + stream->extra_words;
    scan->job->stats->scanned_bytes += piece->block ? piece->block->stored_size : piece->size;
    scan->reader.position = piece->plain_offset;
    int status = scan_whole_piece(scan, piece);
    if (!status && ends_word)
        status = stream_end_word(stream);
    *words = stream->run_count + stream->extra_words - before;
    return status;
}

static int count_piece(struct scan *scan, const struct text_piece *piece, bool ends_word,
                       uint64_t *words)
{
    struct text_block *block = piece->block;
    bool stands_alone = block && piece->size == block->plain_size && ends_word &&
                        !scan->reader.stream.unfinished.size;
    unsigned known = stands_alone ? block->word_count_cache % SCAN_FOUND_NORMAL : 0;
    *words = known - 1U;
    if (known)
        return 0;
    size_t damaged = scan->log.count;
    int status = count_afresh(scan, piece, ends_word, words);
    if (scan->log.count > damaged)
        *words = 0;
    else if (!status && stands_alone && *words + 1 < SCAN_FOUND_NORMAL)
        block->word_count_cache |= (uint16_t)(*words + 1);
    return status;
}

int word_count_scan(struct scan *scan, uint64_t *words)
{
    const struct text_file *file = scan->job->file;
    int status = 0;
    *words = 0;
    for (size_t i = text_piece_at(file, scan->job->from);
         i < file->piece_count && file->pieces[i].plain_offset < scan->job->to && !status; i++) {
        const struct text_piece *piece = &file->pieces[i];
        bool ends_word = piece_ends_line(piece) || piece_end(piece) == scan->job->to ||
                         i + 1 == file->piece_count || piece[1].plain_offset > piece_end(piece);
        uint64_t count = 0;
        status = reader_is_stopped(&scan->reader) ? -ECANCELED
                                                  : count_piece(scan, piece, ends_word, &count);
        *words += count;
    }
    return status;
}
