#include "formats/unpack.h"

#include <errno.h>
#include <string.h>

static bool has_input(unpacker *source) {
    if (source->stream.avail_in > 0) return true;
    source->stream.next_in = source->input;
    source->stream.avail_in = (uInt)fread(source->input, 1, sizeof source->input, source->file);
    if (ferror(source->file)) source->failure = strerror(errno);
    return source->stream.avail_in > 0 && !source->failure;
}

void unpack_begin(unpacker *source, FILE *file, uint64_t limit) {
    *source = (unpacker){.file = file, .limit = limit};
    if (!has_input(source) || source->stream.avail_in < 2 || memcmp(source->input, "\x1f\x8b", 2) != 0)
        return;
    source->gzipped = inflateInit2(&source->stream, 16 + MAX_WBITS) == Z_OK;
    if (!source->gzipped) source->failure = "out of memory";
}

void unpack_end(unpacker *source) {
    if (source->gzipped) inflateEnd(&source->stream);
    (void)fclose(source->file);
}

static void copy_some(z_stream *stream) {
    uInt count = stream->avail_in < stream->avail_out ? stream->avail_in : stream->avail_out;
    memcpy(stream->next_out, stream->next_in, count);
    stream->next_in += count;
    stream->avail_in -= count;
    stream->next_out += count;
    stream->avail_out -= count;
}

static void inflate_some(unpacker *source) {
    int result = inflate(&source->stream, Z_NO_FLUSH);
    source->inside_member = result != Z_STREAM_END;
    if (result == Z_STREAM_END) result = inflateReset(&source->stream);
    if (result != Z_OK)
        source->failure = result == Z_MEM_ERROR ? "out of memory" : "the gzip data is corrupt";
}

size_t unpack_read(unpacker *source, unsigned char *buffer, size_t size) {
    z_stream *stream = &source->stream;
    stream->next_out = buffer;
    stream->avail_out = (uInt)size;
    while (stream->avail_out > 0 && !source->failure) {
        if (!has_input(source)) {
            if (source->inside_member && !source->failure) source->failure = "the gzip data is cut short";
            break;
        }
        if (source->gzipped)
            inflate_some(source);
        else
            copy_some(stream);
    }
    size_t count = size - stream->avail_out;
    source->unpacked += count;
    if (source->gzipped && source->unpacked > source->limit)
        source->failure =
            "the gzip data unpacks to more than the limit of 1 GiB; if that is meant, unpack it first";
    return source->failure ? 0 : count;
}
