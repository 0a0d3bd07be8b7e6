#include "report/report.h"

/* The build joins page/ and Chart.js into one page, and cuts it where the data goes. */
extern const unsigned char mlc_page_before_data[], mlc_page_after_data[];

void mlc_report_html(FILE *out, const mlc_results *results, const char *command) {
    fputs((const char *)mlc_page_before_data, out);
    mlc_report_page_data(out, results, command);
    fputs((const char *)mlc_page_after_data, out);
}
