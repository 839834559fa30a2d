// SPDX-License-Identifier: GPL-2.0-only
/* The Varlink interface, as `varlinkctl introspect` shows it. sd-varlink checks every call against it. */
#include "varlink/interface.h"

#include "grace/limits.h"

#define ABOUT SD_VARLINK_FIELD_COMMENT
#define FIELD(name, type) SD_VARLINK_DEFINE_FIELD(name, SD_VARLINK_##type, 0)
#define MAYBE(name, type) SD_VARLINK_DEFINE_FIELD(name, SD_VARLINK_##type, SD_VARLINK_NULLABLE)
#define IN(name, type) SD_VARLINK_DEFINE_INPUT(name, SD_VARLINK_##type, 0)
#define MAYBE_IN(name, type) SD_VARLINK_DEFINE_INPUT(name, SD_VARLINK_##type, SD_VARLINK_NULLABLE)
#define OUT(name, type) SD_VARLINK_DEFINE_OUTPUT(name, SD_VARLINK_##type, 0)
#define MAYBE_OUT(name, type) SD_VARLINK_DEFINE_OUTPUT(name, SD_VARLINK_##type, SD_VARLINK_NULLABLE)
#define LIST_OUT(name, type) SD_VARLINK_DEFINE_OUTPUT_BY_TYPE(name, type, SD_VARLINK_ARRAY)

// clang-format off
static SD_VARLINK_DEFINE_STRUCT_TYPE(Level,
	FIELD(name, STRING),
	ABOUT("0 takes log10 of the demand in MHz"),
	FIELD(utility, FLOAT),
	FIELD(period_ns, INT),
	ABOUT("A job's cost at the target; 0 if unknown"),
	FIELD(cycles, INT),
	ABOUT("In replies, where cycles comes from: learned, stored, declared, estimated or unknown"),
	MAYBE(source, STRING));

static SD_VARLINK_DEFINE_STRUCT_TYPE(Server,
	FIELD(cpu, INT),
	ABOUT("0 on a CPU where the task uses only spare capacity"),
	FIELD(budget_cycles, INT));

static SD_VARLINK_DEFINE_STRUCT_TYPE(Task,
	FIELD(id, INT),
	FIELD(name, STRING),
	FIELD(tid, INT),
	FIELD(uid, INT),
	FIELD(threads, INT),
	ABOUT("reserved, or paused with no budget; or, for an unmodified program, probing for a period or released for lack of one"),
	FIELD(state, STRING),
	ABOUT("Who asked for it: client, user, rule or discovery"),
	FIELD(origin, STRING),
	ABOUT("video, sound or screen, for an unmodified program whose output graced sees"),
	MAYBE(role, STRING),
	ABOUT("The CPU of its first server; null while it has none"),
	MAYBE(cpu, INT),
	ABOUT("Its part of each CPU that it is placed on"),
	SD_VARLINK_DEFINE_FIELD_BY_TYPE(servers, Server, SD_VARLINK_ARRAY),
	ABOUT("The mean number of its threads that are runnable while it works; null until known"),
	MAYBE(parallelism, FLOAT),
	ABOUT("A typical job's cycles along its critical path; 0 until known"),
	FIELD(critical_path_cycles, INT),
	FIELD(level, STRING),
	FIELD(level_index, INT),
	FIELD(period_ns, INT),
	ABOUT("The periods from a job's release to its deadline, as given or found"),
	FIELD(queue, INT),
	ABOUT("Of all its servers"),
	FIELD(budget_cycles, INT),
	FIELD(target, FLOAT),
	ABOUT("The mean speed of its recent jobs; 0 before the first"),
	FIELD(speed_khz, INT),
	ABOUT("With the role video, the frames that were due"),
	FIELD(jobs, INT),
	ABOUT("Those that were late or never shown; 0 if that is not known"),
	FIELD(missed, INT),
	FIELD(misses_known, BOOL),
	FIELD(level_changes, INT),
	FIELD(utility, FLOAT),
	ABOUT("Utility times seconds, times the share of deadlines met"),
	FIELD(achieved_utility, FLOAT));

static SD_VARLINK_DEFINE_STRUCT_TYPE(Program,
	ABOUT("This and the next four are those of its task"),
	FIELD(id, INT),
	FIELD(name, STRING),
	FIELD(uid, INT),
	FIELD(origin, STRING),
	MAYBE(role, STRING),
	FIELD(running, BOOL),
	ABOUT("Since the epoch"),
	FIELD(began_s, INT),
	FIELD(length_ns, INT),
	FIELD(period_ns, INT),
	ABOUT("Its task's jobs"),
	FIELD(frames, INT),
	ABOUT("null if not known"),
	MAYBE(missed, INT),
	ABOUT("Modelled, of the cores that ran it, above idle"),
	FIELD(energy_j, FLOAT));

static SD_VARLINK_DEFINE_STRUCT_TYPE(Cpu,
	FIELD(cpu, INT),
	ABOUT("The first CPU of its SMT core"),
	FIELD(core, INT),
	FIELD(speed_khz, INT),
	FIELD(top_khz, INT),
	ABOUT("The share of its top speed that is reserved"),
	FIELD(reserved, FLOAT));

static SD_VARLINK_DEFINE_STRUCT_TYPE(Battery,
	FIELD(on_mains, BOOL),
	MAYBE(energy_wh, FLOAT),
	MAYBE(percent, FLOAT),
	MAYBE(power_w, FLOAT));

static SD_VARLINK_DEFINE_STRUCT_TYPE(Lifetime,
	ABOUT("What is left of the time asked for"),
	FIELD(asked_s, INT),
	ABOUT("How long the battery should last at today's levels; null on mains and until its drain is known"),
	MAYBE(expected_s, INT),
	ABOUT("How long it would last at the lowest levels"),
	MAYBE(longest_s, INT),
	FIELD(reachable, BOOL));

static SD_VARLINK_DEFINE_STRUCT_TYPE(Bucket,
	FIELD(up_to_cycles, INT),
	FIELD(jobs, INT));

static SD_VARLINK_DEFINE_STRUCT_TYPE(Step,
	FIELD(from_cycles, INT),
	FIELD(speed_khz, INT));

static SD_VARLINK_DEFINE_STRUCT_TYPE(Event,
	ABOUT("job, with the fields of a job; or speed, with speed_khz"),
	FIELD(kind, STRING),
	ABOUT("CLOCK_MONOTONIC: when the job ended or the speed changed"),
	FIELD(time_ns, INT),
	FIELD(cpu, INT),
	MAYBE(task, INT),
	MAYBE(name, STRING),
	MAYBE(level, STRING),
	MAYBE(begin_ns, INT),
	MAYBE(deadline_ns, INT),
	MAYBE(cycles, INT),
	MAYBE(critical_path_cycles, INT),
	MAYBE(speed_khz, INT));

static SD_VARLINK_DEFINE_METHOD(Register,
	IN(name, STRING),
	SD_VARLINK_DEFINE_INPUT_BY_TYPE(levels, Level, SD_VARLINK_ARRAY),
	MAYBE_IN(target, FLOAT),
	ABOUT("The periods from a job's release to its deadline; found from the deadlines if null"),
	MAYBE_IN(queue, INT),
	ABOUT("The index of a passed pidfd of the thread; the caller's main thread if null"),
	MAYBE_IN(thread_fd, INT),
	OUT(id, INT),
	OUT(level_index, INT),
	ABOUT("The index of the passed job page, to map"),
	OUT(page_fd, INT));

static SD_VARLINK_DEFINE_METHOD(Adopt,
	IN(name, STRING),
	ABOUT("Detected if null"),
	MAYBE_IN(period_ns, INT),
	MAYBE_IN(target, FLOAT),
	ABOUT("The periods by which its work may lag"),
	MAYBE_IN(queue, INT),
	ABOUT("In place of period_ns, for a program that can adapt. Its children then stay out"),
	SD_VARLINK_DEFINE_INPUT_BY_TYPE(levels, Level, SD_VARLINK_ARRAY | SD_VARLINK_NULLABLE),
	ABOUT("The index of a passed pidfd of the process; the caller if null"),
	MAYBE_IN(thread_fd, INT),
	ABOUT("The task outlasts this connection. It also undoes a Release of the process"),
	MAYBE_IN(keep, BOOL),
	OUT(id, INT),
	OUT(level_index, INT));

static SD_VARLINK_DEFINE_METHOD(Update,
	ABOUT("This connection's task if null"),
	MAYBE_IN(id, INT),
	ABOUT("These replace its levels. One that keeps its name and cycles keeps what was learned of it"),
	SD_VARLINK_DEFINE_INPUT_BY_TYPE(levels, Level, SD_VARLINK_ARRAY | SD_VARLINK_NULLABLE),
	MAYBE_IN(queue, INT),
	ABOUT("It holds no budget until this is false again"),
	MAYBE_IN(paused, BOOL),
	ABOUT("Its work is not its usual, so none is learned until this is false again"),
	MAYBE_IN(seeking, BOOL),
	ABOUT("Its work is new, so every level is learned again"),
	MAYBE_IN(forget, BOOL),
	OUT(level_index, INT));

static SD_VARLINK_DEFINE_METHOD_FULL(Watch, SD_VARLINK_REQUIRES_MORE,
	IN(id, INT),
	OUT(level_index, INT),
	OUT(level, STRING));

static SD_VARLINK_DEFINE_METHOD(Release, IN(id, INT), OUT(id, INT));
static SD_VARLINK_DEFINE_METHOD(History, LIST_OUT(programs, Program));

static SD_VARLINK_DEFINE_METHOD(AddThread, IN(thread_fd, INT));
static SD_VARLINK_DEFINE_METHOD(RemoveThread, IN(thread_fd, INT));

static SD_VARLINK_DEFINE_METHOD(Status,
	OUT(attached, BOOL),
	MAYBE_OUT(detached_reason, STRING),
	OUT(speed_control, BOOL),
	MAYBE_OUT(speed_control_reason, STRING),
	ABOUT("How speeds are set: schedutil, limits or none"),
	OUT(speed_backend, STRING),
	ABOUT("How they are measured: aperf, cycles, cpufreq or request"),
	OUT(speed_source, STRING),
	OUT(speed_policy, STRING),
	ABOUT("max-utility or lifetime"),
	OUT(policy, STRING),
	SD_VARLINK_DEFINE_OUTPUT_BY_TYPE(lifetime, Lifetime, SD_VARLINK_NULLABLE),
	SD_VARLINK_DEFINE_OUTPUT_BY_TYPE(battery, Battery, SD_VARLINK_NULLABLE),
	ABOUT("configured, energy-model, learned or assumed"),
	OUT(power_source, STRING),
	ABOUT("The CPUs' modelled energy above idle since graced started; two readings give power"),
	OUT(cpu_energy_j, FLOAT),
	OUT(utility, FLOAT),
	LIST_OUT(cpus, Cpu),
	LIST_OUT(tasks, Task));

static SD_VARLINK_DEFINE_METHOD(Show,
	IN(id, INT),
	SD_VARLINK_DEFINE_OUTPUT_BY_TYPE(task, Task, 0),
	LIST_OUT(levels, Level),
	LIST_OUT(histogram, Bucket),
	ABOUT("What predicts a job's cost: none, size or pattern"),
	OUT(predictor, STRING),
	ABOUT("The speeds of a typical job"),
	LIST_OUT(schedule, Step));

static SD_VARLINK_DEFINE_METHOD_FULL(Trace, SD_VARLINK_REQUIRES_MORE,
	LIST_OUT(events, Event),
	ABOUT("Events dropped since the last reply, because the reader was slow"),
	OUT(lost, INT));

static SD_VARLINK_DEFINE_METHOD(SetPolicy,
	IN(policy, STRING),
	MAYBE_IN(lifetime_s, INT),
	ABOUT("The end is a time of day, and stays so when the clock is set or the time zone changes"),
	MAYBE_IN(wall_clock, BOOL),
	SD_VARLINK_DEFINE_OUTPUT_BY_TYPE(lifetime, Lifetime, SD_VARLINK_NULLABLE));

static SD_VARLINK_DEFINE_METHOD(Attach);
static SD_VARLINK_DEFINE_METHOD(Detach);

static SD_VARLINK_DEFINE_ERROR(Invalid, FIELD(reason, STRING));
static SD_VARLINK_DEFINE_ERROR(Denied, FIELD(reason, STRING));
static SD_VARLINK_DEFINE_ERROR(NoRoom, FIELD(reason, STRING));
static SD_VARLINK_DEFINE_ERROR(OverLimit, FIELD(reason, STRING));
static SD_VARLINK_DEFINE_ERROR(Failed, FIELD(reason, STRING));

SD_VARLINK_DEFINE_INTERFACE(grace, GRACE_INTERFACE,
	SD_VARLINK_SYMBOL_COMMENT("Reserves for a thread until the connection closes. One task a connection."),
	&vl_method_Register,
	SD_VARLINK_SYMBOL_COMMENT("The same for an unmodified program, its threads and its children."),
	&vl_method_Adopt,
	SD_VARLINK_SYMBOL_COMMENT("Alters a task that offered levels. What is null stays as it is."),
	&vl_method_Update,
	SD_VARLINK_SYMBOL_COMMENT("Streams a task's level: now, at each change, and a last time when the task ends."),
	&vl_method_Watch,
	SD_VARLINK_SYMBOL_COMMENT("Ends an unmodified program's task, and keeps rules and discovery off its processes."),
	&vl_method_Release,
	SD_VARLINK_SYMBOL_COMMENT("Lets a thread share the budget and deadline of this connection's task."),
	&vl_method_AddThread,
	&vl_method_RemoveThread,
	&vl_method_Status,
	SD_VARLINK_SYMBOL_COMMENT("One task's demand and speeds, for its user or an administrator."),
	&vl_method_Show,
	SD_VARLINK_SYMBOL_COMMENT("Streams the caller's jobs. An administrator gets everyone's."),
	&vl_method_Trace,
	SD_VARLINK_SYMBOL_COMMENT("The caller's recent and present tasks, oldest first. Root gets everyone's."),
	&vl_method_History,
	SD_VARLINK_SYMBOL_COMMENT("These three are for root and the configured admin_group. polkit may allow the first."),
	&vl_method_SetPolicy,
	&vl_method_Attach,
	&vl_method_Detach,
	&vl_type_Level, &vl_type_Server, &vl_type_Task, &vl_type_Program, &vl_type_Cpu, &vl_type_Battery, &vl_type_Lifetime,
	&vl_type_Bucket, &vl_type_Step, &vl_type_Event,
	SD_VARLINK_SYMBOL_COMMENT("Each reason is one line that names the cause and the mend."),
	&vl_error_Invalid, &vl_error_Denied, &vl_error_NoRoom, &vl_error_OverLimit, &vl_error_Failed);
// clang-format on
