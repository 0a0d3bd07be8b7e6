#include "policy/plugin.h"

#include "mlclock/sim.h"
#include "policy/parts/loop.h"
#include "policy/table.h"

#include <dlfcn.h>
#include <limits.h>
#include <stdalign.h>
#include <stdio.h>

/* The type comes first, so that a policy's type leads back to its plugin. */
typedef struct plugin_type {
    mlc_policy_type type;
    const mlc_plugin *symbol; /* in its library, where it ends with its version's last field */
    mlc_plugin plugin;        /* a copy, with NULL for the fields of later versions */
} plugin_type;

/* The marks. An object lingers when it has left the cache but the plugin still has it in its order,
 * which is how a plugin with no `remove` takes part in a key-value replay. */
enum { ABSENT, RESIDENT, LINGERING };

typedef struct host {
    mlc_sim_cache cache; /* first, for the same reason */
    mlc_policy *policy;
    bool sized, has_started;
    bool is_writing; /* a move that an overwrite causes is not a promotion */
    double parameters[MLC_PARAMS_MAX];
    alignas(max_align_t) char plugin_state[];
} host;

static const mlc_plugin *plugin_of(const mlc_policy *policy) {
    return &((const plugin_type *)policy->type)->plugin;
}

static bool holds(const mlc_policy *policy, uint32_t id) {
    return *mlc_mark(policy, id) == RESIDENT;
}

static bool check_known(mlc_policy *policy, uint32_t id, const char *action) {
    if (id < policy->id_limit && *mlc_mark(policy, id) != ABSENT)
        return true;
    if (policy->status == MLC_OK)
        policy->status =
            mlc_fail(policy->error, MLC_BAD_INPUT, "%s %s object %u, which is not in the cache",
                     policy->type->name, action, id);
    return false;
}

static void count_promotion(mlc_sim_cache *cache, uint32_t id) {
    const host *self = (host *)cache;
    if (check_known(self->policy, id, "promoted") && holds(self->policy, id) && !self->is_writing)
        mlc_count_promotion(self->policy, mlc_kept_size(self->policy, id, self->sized),
                            self->sized);
}

static mlc_status start(mlc_policy *policy, const mlc_policy_setup *setup, mlc_error *error) {
    host *self = policy->state;
    for (int i = 0; i < MLC_PARAMS_MAX; i++)
        self->parameters[i] = policy->values[i].number;
    self->policy = policy;
    self->cache = (mlc_sim_cache){.capacity = policy->capacity,
                                  .seed = setup->seed,
                                  .parameters = self->parameters,
                                  .state = self->plugin_state,
                                  .promoted = count_promotion};
    self->has_started = !plugin_of(policy)->start || plugin_of(policy)->start(&self->cache);
    return self->has_started
               ? MLC_OK
               : mlc_fail(error, MLC_BAD_INPUT, "%s refused to start", policy->type->name);
}

static void stop(mlc_policy *policy) {
    host *self = policy->state;
    if (self->has_started && plugin_of(policy)->stop)
        plugin_of(policy)->stop(&self->cache);
}

/* The loop works on a copy of the policy, which is what a promotion must be counted in. */
MLC_INLINE mlc_sim_cache *cache_for(mlc_policy *policy, mlc_access access) {
    host *self = policy->state;
    self->policy = policy;
    self->sized = access.sized;
    self->cache.objects = policy->objects.data;
    return &self->cache;
}

static mlc_sim_op public_op(mlc_kv_op op) {
    switch (op) {
    case MLC_KV_GET:
        return MLC_SIM_GET;
    case MLC_KV_TOUCH:
        return MLC_SIM_TOUCH;
    case MLC_KV_INCR:
        return MLC_SIM_INCR;
    case MLC_KV_APPEND:
        return MLC_SIM_APPEND;
    default:
        return MLC_SIM_STORE;
    }
}

MLC_INLINE mlc_sim_request request_for(mlc_access access, bool is_store) {
    mlc_sim_request request = {access.id, access.size, access.position};
    if (access.kv) {
        request.time_ms = access.kv->event->time_ms;
        request.ttl_seconds = access.kv->ttl_seconds;
        request.namespace_id = access.kv->event->namespace_id;
        request.op = public_op(access.kv->event->op);
        request.is_blind_write = is_store && mlc_is_blind_write(access);
    }
    return request;
}

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    const mlc_plugin *plugin = plugin_of(policy);
    bool is_hit = *mlc_mark_of_access(policy, access) == RESIDENT;
    void (*callback)(mlc_sim_cache *, const mlc_sim_request *) =
        is_hit ? plugin->hit : plugin->miss;
    if (callback && policy->status == MLC_OK) {
        const mlc_sim_request request = request_for(access, false);
        callback(cache_for(policy, access), &request);
    }
    return is_hit;
}

/* Tells the plugin that an object which it already has is being stored again. */
static void renew(mlc_policy *policy, mlc_access access, const mlc_sim_request *request) {
    const mlc_plugin *plugin = plugin_of(policy);
    host *self = policy->state;
    self->is_writing = true;
    if (plugin->overwrite)
        plugin->overwrite(cache_for(policy, access), request);
    else if (plugin->hit)
        plugin->hit(cache_for(policy, access), request);
    self->is_writing = false;
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    const mlc_sim_request request = request_for(access, true);
    uint8_t *mark = mlc_mark(policy, access.id);
    if (access.kv && *mark == LINGERING)
        renew(policy, access, &request);
    while (policy->status == MLC_OK && mlc_lacks_room(policy, access)) {
        uint32_t victim = plugin_of(policy)->evict(cache_for(policy, access), &request);
        if (!check_known(policy, victim, "evicted"))
            break;
        if (holds(policy, victim))
            policy->used -= mlc_kept_size(policy, victim, access.sized);
        *mlc_mark(policy, victim) = ABSENT;
    }
    if (policy->status != MLC_OK)
        return false;
    bool is_new = *mark == ABSENT;
    *mark = RESIDENT;
    mlc_keep_size(policy, access);
    if (is_new)
        plugin_of(policy)->insert(cache_for(policy, access), &request);
    return true;
}

static void free_room(mlc_policy *policy, mlc_access access) {
    policy->used -= mlc_kept_size(policy, access.id, access.sized);
    *mlc_mark(policy, access.id) = LINGERING;
}

static void remove_resident(mlc_policy *policy, mlc_access access) {
    free_room(policy, access);
    if (plugin_of(policy)->remove) {
        plugin_of(policy)->remove(cache_for(policy, access), access.id);
        *mlc_mark(policy, access.id) = ABSENT;
    }
}

static bool overwrite(mlc_policy *policy, mlc_access access) {
    if (plugin_of(policy)->overwrite)
        free_room(policy, access);
    else
        remove_resident(policy, access);
    return admit(policy, access);
}

MLC_DEFINE_REPLAY(hit, admit)

static mlc_policy_type type_of(const mlc_plugin *plugin) {
    mlc_policy_type type = {.name = plugin->name,
                            .summary = plugin->summary ? plugin->summary : "",
                            .source = "a plugin",
                            .state_bytes = sizeof(host) + plugin->state_bytes,
                            .object_bytes = plugin->object_bytes,
                            .keeps_sizes = true,
                            .start = start,
                            .replay = replay,
                            .stop = stop,
                            .holds = holds,
                            .kv = {.remove = remove_resident, .overwrite = overwrite}};
    for (size_t i = 0; i < plugin->parameter_count; i++) {
        const mlc_plugin_parameter *p = &plugin->parameters[i];
        type.params[i] = (mlc_param){p->name, p->fallback, p->help ? p->help : "", p->min, p->max};
    }
    return type;
}

static mlc_plugin copy_of(const mlc_plugin *symbol) {
    mlc_plugin copy = {0};
    memcpy(&copy, symbol, symbol->version == 1 ? offsetof(mlc_plugin, remove) : sizeof copy);
    return copy;
}

static const char *fault_of(const mlc_plugin *plugin) {
    if (!plugin)
        return "it does not define mlc_plugin_policy";
    if (plugin->version < 1 || plugin->version > MLC_PLUGIN_VERSION)
        return "it was built for a later mlclock, or does not set .version";
    if (!plugin->name || !*plugin->name || strpbrk(plugin->name, ",:= ") || !plugin->insert ||
        !plugin->evict)
        return "it needs a name without ',', ':', '=' or spaces, an insert and an evict";
    if (plugin->parameter_count > MLC_PARAMS_MAX)
        return "it has more than 5 parameters";
    for (size_t i = 0; i < plugin->parameter_count; i++)
        if (!plugin->parameters[i].name || !plugin->parameters[i].fallback)
            return "a parameter lacks its name or its fallback";
    return NULL;
}

mlc_status mlc_plugin_load(const char *path, mlc_error *error) {
    static plugin_type loaded[MLC_ADDED_POLICIES_MAX];
    static size_t count;
    /* Without a slash, dlopen would search the system's folders. */
    char explicit_path[PATH_MAX];
    snprintf(explicit_path, sizeof explicit_path, "%s%s", strchr(path, '/') ? "" : "./", path);
    void *library = dlopen(explicit_path, RTLD_NOW | RTLD_LOCAL);
    if (!library)
        return mlc_fail(error, MLC_BAD_INPUT, "cannot load the plugin %s", dlerror());
    const mlc_plugin *plugin = dlsym(library, "mlc_plugin_policy");
    for (size_t i = 0; i < count; i++)
        if (loaded[i].symbol == plugin)
            return MLC_OK;
    const char *fault = count < MLC_COUNT(loaded) ? fault_of(plugin) : "too many plugins";
    if (!fault) {
        loaded[count] = (plugin_type){type_of(plugin), plugin, copy_of(plugin)};
        fault = mlc_policy_add(&loaded[count].type) ? NULL : "its name is taken";
    }
    if (fault) {
        dlclose(library);
        return mlc_fail(error, MLC_BAD_INPUT, "%s: not a usable plugin: %s", path, fault);
    }
    count++;
    return MLC_OK;
}
