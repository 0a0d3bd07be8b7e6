#include "trace/sink.h"

mlc_status mlc_sink_open(mlc_sink *sink, const char *path, mlc_error *error) {
    *sink = (mlc_sink){.codec = mlc_codec_for_path(path)};
    MLC_TRY(mlc_output_open(&sink->output, path, error));
    if (!sink->codec)
        return MLC_OK;
    sink->encoder = sink->codec->encoder.open();
    if (sink->encoder)
        return MLC_OK;
    mlc_sink_close(sink);
    return mlc_fail_memory(error);
}

static mlc_status encode(mlc_sink *sink, mlc_flow flow, mlc_error *error) {
    char packed[32 * MLC_KIB];
    mlc_codec_result result = MLC_CODEC_MORE;
    while (flow.is_last_input ? result == MLC_CODEC_MORE : flow.in_bytes > 0) {
        flow.out = packed;
        flow.out_bytes = sizeof packed;
        result = sink->codec->encoder.step(sink->encoder, &flow);
        if (result != MLC_CODEC_MORE && result != MLC_CODEC_END)
            return mlc_fail(error, MLC_IO_FAILED, "%s: %s compression failed", sink->output.name,
                            sink->codec->name);
        MLC_TRY(mlc_output_write(&sink->output, packed, (size_t)(flow.out - packed), error));
    }
    return MLC_OK;
}

mlc_status mlc_sink_write(mlc_sink *sink, char *data, size_t bytes, mlc_error *error) {
    if (!sink->codec)
        return mlc_output_write(&sink->output, data, bytes, error);
    return encode(sink, (mlc_flow){.in = data, .in_bytes = bytes}, error);
}

mlc_status mlc_sink_commit(mlc_sink *sink, mlc_error *error) {
    char nothing = 0;
    if (sink->codec)
        MLC_TRY(encode(sink, (mlc_flow){.in = &nothing, .is_last_input = true}, error));
    return mlc_output_commit(&sink->output, 1, error);
}

void mlc_sink_close(mlc_sink *sink) {
    if (sink->encoder)
        sink->codec->encoder.close(sink->encoder);
    mlc_output_discard(&sink->output);
    *sink = (mlc_sink){0};
}
