// SPDX-License-Identifier: GPL-2.0-only
#include "storage/power_record.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "macro.h"
#include "platform/cpus.h"
#include "platform/power_model.h"
#include "platform/sysfs.h"
#include "storage/store.h"

#define RECORD_VERSION 1
#define TABLE_ROWS 48

/* Figures are stored as whole numbers of these. */
#define UW_PER_MW 1e3
#define PPM 1e6
#define STORED_MAX 1e10

void power_record_init(struct power_record *ret, const char *sysfs)
{
	char model[SYSFS_VALUE_MAX], present[64], *features;

	sysfs_read(sysfs, SYSFS_CPU "/modalias", model, sizeof(model));
	sysfs_read(sysfs, SYSFS_CPU "/present", present, sizeof(present));
	/* Each kernel knows of more. */
	features = strstr(model, ":feature:");
	if (features)
		*features = '\0';
	memset(ret, 0, sizeof(*ret));
	snprintf(ret->processor, sizeof(ret->processor), "%.120s %s", model, present);
}

static void forget(struct power_record *record)
{
	memset(record->cpus, 0, sizeof(record->cpus));
	memset(&record->study, 0, sizeof(record->study));
}

int power_record_kind_of(const struct power_record *record, unsigned cpu)
{
	for (unsigned kind = 0; kind < record->study.kind_count; kind++)
		if (CPU_ISSET(cpu, &record->cpus[kind]))
			return kind;
	return -ENOENT;
}

/* A curve still holds with turbo off, or with some of its CPUs offline. */
static bool covers(const struct power_record *record, const struct domain *domain)
{
	int kind = power_record_kind_of(record, cpus_first(&domain->cpus));
	cpu_set_t known;

	if (kind < 0)
		return false;
	CPU_AND(&known, &domain->cpus, &record->cpus[kind]);
	return CPU_EQUAL(&known, &domain->cpus) && domain->max_khz <= record->study.kinds[kind].max_khz;
}

static void add_kind(struct power_record *record, const struct machine *machine, unsigned index)
{
	const struct domain *fastest = &machine->domains[index];
	struct core_kind *kind = &record->study.kinds[record->study.kind_count];
	cpu_set_t *cpus = &record->cpus[record->study.kind_count++];

	for (const struct domain *d = machine->domains; d < machine->domains + machine->domain_count; d++)
		if (d->kind.domain == index) {
			CPU_OR(cpus, cpus, &d->cpus);
			kind->max_khz = fmax(kind->max_khz, d->max_khz);
		}
	kind->assumed_mw = power_model_assumed_mw(fastest, kind->max_khz);
}

int power_record_cover(struct power_record *record, const struct machine *machine)
{
	bool covered = true;

	for (unsigned i = 0; i < machine->domain_count; i++)
		covered &= covers(record, &machine->domains[i]);
	if (covered)
		return 0;

	forget(record);
	for (unsigned i = 0; i < machine->domain_count; i++) {
		if (machine->domains[i].kind.domain != i)
			continue;
		if (record->study.kind_count == POWER_KINDS_MAX) {
			forget(record);
			return -E2BIG;
		}
		add_kind(record, machine, i);
	}
	return 1;
}

static bool read_figure(sd_json_variant *number, double unit, double *ret)
{
	if (!sd_json_variant_is_unsigned(number) || sd_json_variant_unsigned(number) > STORED_MAX)
		return false;
	*ret = sd_json_variant_unsigned(number) / unit;
	return true;
}

static bool read_figures(sd_json_variant *array, double unit, double *ret, unsigned count)
{
	bool ok = sd_json_variant_is_array(array) && sd_json_variant_elements(array) == count;

	for (unsigned i = 0; ok && i < count; i++)
		ok = read_figure(sd_json_variant_by_index(array, i), unit, &ret[i]);
	return ok;
}

static bool read_kind(sd_json_variant *entry, cpu_set_t *cpus, struct core_kind *kind)
{
	sd_json_variant *list = sd_json_variant_by_key(entry, "cpus");
	double khz;

	if (!sd_json_variant_is_string(list) || cpus_parse(sd_json_variant_string(list), cpus) < 0 ||
	    !CPU_COUNT(cpus) || !read_figure(sd_json_variant_by_key(entry, "max_khz"), 1, &khz) ||
	    khz < TABLE_ROWS || khz > INT32_MAX)
		return false;
	kind->max_khz = khz;
	return read_figure(sd_json_variant_by_key(entry, "assumed_uw"), UW_PER_MW, &kind->assumed_mw);
}

static bool read_sample(sd_json_variant *entry, struct power_sample *sample, unsigned terms)
{
	return read_figure(sd_json_variant_by_key(entry, "measured_uw"), UW_PER_MW, &sample->measured_mw) &&
	       read_figures(sd_json_variant_by_key(entry, "terms_uw"), UW_PER_MW, sample->term_mw, terms);
}

static bool read_record(sd_json_variant *file, struct power_record *record)
{
	sd_json_variant *kinds = sd_json_variant_by_key(file, "kinds"),
			*samples = sd_json_variant_by_key(file, "samples"),
			*factors = sd_json_variant_by_key(file, "factors_ppm");
	struct power_study *study = &record->study;
	unsigned terms;

	if (!sd_json_variant_is_array(kinds) || sd_json_variant_elements(kinds) > POWER_KINDS_MAX ||
	    !sd_json_variant_is_array(samples) || sd_json_variant_elements(samples) > POWER_SAMPLES_MAX)
		return false;
	study->kind_count = sd_json_variant_elements(kinds);
	study->sample_count = sd_json_variant_elements(samples);
	study->trusted = !sd_json_variant_is_null(factors) && factors;
	terms = power_term_count(study->kind_count);

	for (unsigned i = 0; i < study->kind_count; i++)
		if (!read_kind(sd_json_variant_by_index(kinds, i), &record->cpus[i], &study->kinds[i]))
			return false;
	for (unsigned i = 0; i < study->sample_count; i++)
		if (!read_sample(sd_json_variant_by_index(samples, i), &study->samples[i], terms))
			return false;
	return study->kind_count &&
	       (!study->trusted || read_figures(factors, PPM, study->fit.factors, terms));
}

int power_record_load(struct power_record *record, const char *path)
{
	AUTO_JSON *file = NULL;
	sd_json_variant *processor;
	int r = store_read(path, RECORD_VERSION, &file);

	if (r < 0)
		return r;
	processor = sd_json_variant_by_key(file, "processor");
	if (!sd_json_variant_is_string(processor))
		return -EBADMSG;
	if (strcmp(sd_json_variant_string(processor), record->processor) != 0)
		return -EXDEV;
	if (read_record(file, record))
		return 0;
	forget(record);
	return -EBADMSG;
}

static uint64_t stored(double figure, double unit)
{
	return llround(fmin(fmax(figure * unit, 0), STORED_MAX));
}

static int build_figures(sd_json_variant **array, const double *figures, double unit, unsigned count)
{
	int r = 0;

	for (unsigned i = 0; i < count && r >= 0; i++)
		r = sd_json_variant_append_arrayb(array, SD_JSON_BUILD_UNSIGNED(stored(figures[i], unit)));
	return r;
}

static int append_kind(sd_json_variant **kinds, const cpu_set_t *cpus, const struct core_kind *kind)
{
	char list[SYSFS_VALUE_MAX];

	return sd_json_variant_append_arraybo(
		kinds, SD_JSON_BUILD_PAIR_STRING("cpus", cpus_format(list, sizeof(list), cpus)),
		SD_JSON_BUILD_PAIR_UNSIGNED("max_khz", kind->max_khz),
		SD_JSON_BUILD_PAIR_UNSIGNED("assumed_uw", stored(kind->assumed_mw, UW_PER_MW)));
}

static int append_sample(sd_json_variant **samples, const struct power_sample *sample, unsigned terms)
{
	AUTO_JSON *figures = NULL;
	int r = build_figures(&figures, sample->term_mw, UW_PER_MW, terms);

	if (r < 0)
		return r;
	return sd_json_variant_append_arraybo(
		samples, SD_JSON_BUILD_PAIR_UNSIGNED("measured_uw", stored(sample->measured_mw, UW_PER_MW)),
		SD_JSON_BUILD_PAIR_VARIANT("terms_uw", figures));
}

int power_record_save(const struct power_record *record, const char *path)
{
	AUTO_JSON *kinds = NULL, *samples = NULL, *factors = NULL, *file = NULL, *old = NULL;
	const struct power_study *study = &record->study;
	unsigned terms = power_term_count(study->kind_count);
	mode_t mask;
	int r = 0;

	if (!study->sample_count || store_read(path, RECORD_VERSION, &old) == -EPROTONOSUPPORT)
		return 0;
	for (unsigned i = 0; i < study->kind_count && r >= 0; i++)
		r = append_kind(&kinds, &record->cpus[i], &study->kinds[i]);
	for (unsigned i = 0; i < study->sample_count && r >= 0; i++)
		r = append_sample(&samples, &study->samples[i], terms);
	if (r >= 0 && study->trusted)
		r = build_figures(&factors, study->fit.factors, PPM, terms);
	if (r >= 0)
		r = sd_json_buildo(&file, SD_JSON_BUILD_PAIR_STRING("processor", record->processor),
				   SD_JSON_BUILD_PAIR_VARIANT("kinds", kinds),
				   SD_JSON_BUILD_PAIR_VARIANT("factors_ppm", factors),
				   SD_JSON_BUILD_PAIR_VARIANT("samples", samples));
	if (r < 0)
		return r;

	/* It holds readings that the kernel shows only to root. */
	mask = umask(0077);
	r = store_write(path, RECORD_VERSION, file);
	umask(mask);
	return r;
}

int power_record_publish(const struct power_record *record, const char *path, struct problem *problem)
{
	const struct power_study *study = &record->study;
	struct power_curve curves[POWER_KINDS_MAX] = { 0 };

	if (!study->trusted) {
		unlink(path);
		return 0;
	}
	for (unsigned kind = 0; kind < study->kind_count; kind++) {
		curves[kind].cpus = record->cpus[kind];
		for (unsigned row = 1; row <= TABLE_ROWS; row++) {
			uint32_t khz = (uint64_t)study->kinds[kind].max_khz * row / TABLE_ROWS;
			double mw = power_fit_busy_mw(&study->fit, study->kinds, kind, khz);

			power_curve_add(&curves[kind], (struct power_point){ khz, mw });
		}
	}
	return power_file_write(&(struct power_file){ curves, study->kind_count }, path,
				"Learned by graced from RAPL, as power above idle", problem);
}
