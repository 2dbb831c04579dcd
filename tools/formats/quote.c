#include "formats/quote.h"

#include "formats/number.h"

#include <string.h>

static void put_escaped(FILE *file, const char *text, const char *specials, const char *const *escapes) {
    for (;;) {
        size_t plain = strcspn(text, specials);
        (void)fwrite(text, 1, plain, file);
        if (!text[plain]) return;
        (void)fputs(escapes[strchr(specials, text[plain]) - specials], file);
        text += plain + 1;
    }
}

void quote_csv(FILE *file, const char *text) {
    double ignored = 0;
    bool formula = *text && strchr("=+-@\t\r", *text) && !number_parse(text, &ignored);
    bool quoted = formula || *text == ' ' || strpbrk(text, "\",;\t\r\n");
    if (quoted) (void)fputs(formula ? "\"'" : "\"", file);
    put_escaped(file, text, "\"", (const char *const[]){"\"\""});
    if (quoted) (void)fputc('"', file);
}

void quote_dot(FILE *file, const char *text) {
    put_escaped(file, text, "\"\\&\n", (const char *const[]){"\\\"", "\\\\", "&amp;", "\\n"});
}

void quote_xml(FILE *file, const char *text) {
    put_escaped(file, text, "\"&<>\n\t",
                (const char *const[]){"&quot;", "&amp;", "&lt;", "&gt;", "&#10;", "&#9;"});
}
