/* The bytes of a file, unpacked if it starts as gzip does. */
#ifndef FORMATS_UNPACK_H
#define FORMATS_UNPACK_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <zlib.h>

#define UNPACK_CHUNK 16384

typedef struct unpacker {
    FILE *file;
    const char *failure; /* NULL while all is well */
    uint64_t limit, unpacked;
    bool gzipped, inside_member;
    z_stream stream;
    unsigned char input[UNPACK_CHUNK];
} unpacker;

/* Takes the file over. Gzip may yield at most `limit` bytes. */
void unpack_begin(unpacker *source, FILE *file, uint64_t limit);
void unpack_end(unpacker *source);
/* Fills the whole buffer, except at the end of the file or after a failure. */
size_t unpack_read(unpacker *source, unsigned char *buffer, size_t size);

#endif
