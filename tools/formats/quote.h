/* Writing any name so that it stays text in the format around it. */
#ifndef FORMATS_QUOTE_H
#define FORMATS_QUOTE_H

#include <stdio.h>

/* One field. What a spreadsheet would run as a formula gets a leading apostrophe. */
void quote_csv(FILE *file, const char *text);
/* The inside of a double-quoted Graphviz label, or of an XML attribute. */
void quote_dot(FILE *file, const char *text);
void quote_xml(FILE *file, const char *text);

#endif
