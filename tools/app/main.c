/* The main function of a program that has none. It is alone in its file, so that a linker can leave it out.
 */
#include <pdevs/app.h>

/* A program with a main function of its own need not define it. */
#pragma weak pdevs_app_model

PDEVS_API int main(int argc, char **argv) {
    if (&pdevs_app_model) return pdevs_app_main(&pdevs_app_model, argc, argv, NULL);
    (void)fputs("pdevs: this program has neither a main function nor a PDEVS_APP(...)\n", stderr);
    return 1;
}
