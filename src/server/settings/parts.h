/* What the files of this folder share. */
#ifndef MLC_SERVER_SETTINGS_PARTS_H
#define MLC_SERVER_SETTINGS_PARTS_H

#include "base/text.h"
#include "server/settings/settings.h"

enum { SRV_KIB_SHIFT = 10, SRV_MIB_SHIFT = 20 };

/* In values.c. A message calls the option `name`. */
mlc_status srv_read_count(const char *name, const char *text, unsigned min, unsigned max,
                          unsigned *count, mlc_error *error);
/* As 512k, 2m or 100GiB. A bare number is in units of 2^`shift`. */
mlc_status srv_read_size(const char *name, const char *text, unsigned shift, uint64_t *bytes,
                         mlc_error *error);
/* A copy that lasts as long as the settings. NULL if memory ran out. */
char *srv_keep_text(srv_settings *settings, mlc_text text);

/* In flags.c. The first word is passed over, as the program's name. */
mlc_status srv_apply_flags(int count, char **words, bool is_from_file, srv_settings *settings,
                           mlc_error *error);
/* In extended.c. */
mlc_status srv_apply_extended(const char *list, srv_settings *settings, mlc_error *error);
/* In config_file.c. */
mlc_status srv_apply_config_file(const char *path, srv_settings *settings, mlc_error *error);

#endif
