#include <criterion/criterion.h>

#include "amsd/amctl/call-invoke.h"
#include "amsd/amctl/value-json.h"
#include "base/text.h"
#include "base/util.h"
#include "tests/integration/aidl/mirror.h"

/* The result with ' for ", or the error's message. */
static char *invoke(AmBinder *binder, const char *method, const char *const *words) {
    AM_AUTO(json_object) result = NULL;
    AM_AUTO_ERROR(error);
    size_t count = 0;

    while (words[count])
        count++;
    if (call_invoke(binder, method, count, (char *const *)words, &result, &error) < 0)
        return text_format("error: %s", am_error_message(&error));

    char *text =
        strdup(json_object_to_json_string_ext(result, JSON_C_TO_STRING_PLAIN | JSON_C_TO_STRING_NOSLASHESCAPE));
    for (char *quote = text; (quote = strchr(quote, '"'));)
        *quote = '\'';
    return text;
}

Test(invoke, words_become_typed_arguments_and_results_become_json) {
    static const char *const cases[][4] = {
        {"aBoolean", "true", NULL, "true"},
        {"aByte", "-128", NULL, "-128"},
        {"aChar", "\xc3\xa9", NULL, "'\xc3\xa9'"},
        {"anInt", "0x10", NULL, "16"},
        {"anInt", "010", NULL, "10"},
        {"aLong", "-9223372036854775808", NULL, "-9223372036854775808"},
        {"aFloat", "0.1", NULL, "0.1"},
        {"aDouble", "NaN", NULL, "'NaN'"},
        {"aDouble", "-Infinity", NULL, "'-Infinity'"},
        {"string", "null", NULL, "'null'"},
        {"maybeString", "null", NULL, "null"},
        {"color", "GREEN", NULL, "'GREEN'"},
        {"color", "9", NULL, "9"},
        {"bytes", "\"hi\"", "[255]", "{'b':[104,105],'c':[104,105],'return':[-1]}"},
        {"maybeBytes", "[]", "null", "{'b':[],'c':[],'return':null}"},
        {"matrix", "[[0,0,0],[0,0,0]]", "[[1,2,3],[4,5,6]]", "'return':[[1,2,3],[4,5,6]]}"},
        {"maybeLine", "null", "[null,{}]", "{'b':null,'c':null,'return':[null,{'x':0,'y':0,'label':''}]}"},
        {"groups", "null", "{\"k\":[\"v\",null]}", "'return':{'k':['v',null]}}"},
        {"counts", "{}", "{\"a\":1,\"b\":2}", "'return':{'a':1,'b':2}}"},
        {"shape", "{\"radius\":1}", "{\"inner\":{\"sides\":[3]}}", "'return':{'inner':{'sides':[3]}}}"},
        {"pair", "{}", "{\"second\":{\"first\":4}}",
         "'return':{'first':'','second':{'first':4,'second':null,'more':[]},'more':[]}}"},
        {"bundle", "{}", "{\"i\":5000000000,\"d\":0.5,\"l\":[true,null,{\"s\":\"t\"}]}",
         "'return':{'i':5000000000,'d':0.5,'l':[true,null,{'s':'t'}]}}"},
        {"intent", "{}",
         "{\"type\":\"a/b\",\"data\":\"x:y\",\"component\":\"p/"
         ".C\",\"categories\":[\"c\"],\"flags\":4,\"extras\":{\"e\":1}}",
         "'return':{'data':'x:y','type':'a/b','component':'p/.C','categories':['c'],'flags':4,'extras':{'e':1}}}"},
        {"uri", "a:b", "content://c/d", "'return':'content://c/d'}"},
        {"maybeFile", "{\"read\":\"/dev/null\"}", "null", "{'b':'<descriptor>','c':'<descriptor>','return':null}"},
        {"blob", "[1]", "\"abc\"", "'return':'<blob of 3 bytes>'}"},

        {"anInt", "2147483648", NULL,
         "error: argument 'a': 2147483648 is not between -2147483648 and 2147483647; the method is int anInt(int a)"},
        {"anInt", NULL, NULL, "error: argument 'a' is missing; the method is int anInt(int a)"},
        {"anInt", "1", "2", "error: expected 1 argument, not 2; the method is int anInt(int a)"},
        {"strnig", "a", NULL, "error: aidltest.IMirror has no method 'strnig'; did you mean 'string'?"},
        {"frobnicate", NULL, NULL, "has no method 'frobnicate'; it has aBoolean, aByte, "},
        {"color", "GREN", NULL, "aidltest.Color has no enumerator 'GREN'; did you mean 'GREEN'?"},
        {"points", "[{\"lable\":\"\"}]", "[]",
         "argument 'a': item 0: aidltest.Point has no field 'lable'; did you mean 'label'?"},
        {"points", "[]", "[{\"x\":1.5}]", "argument 'c': item 0: x: '1.5' is not an integer"},
        {"point", "{\"label\":null}", "{}", "label: it cannot be null"},
        {"point", "{\"label\":\"a\\u0000b\"}", "{}", "cannot hold \\u0000"},
        {"point", "{} x", "{}", "not JSON"},
        {"longs", "[-9223372036854775809]", "[]", "does not fit 64 bits"},
        {"fixedBytes", "[1]", "[1]", "expected 4 items, not 1"},
        {"shape", "{}", "{}", "takes exactly one field"},
        {"file", "/dev/null", "null", "a descriptor is written {\"read\": PATH}"},
        {"stamp", "{}", "{}", "amctl cannot make a value of the type aidltest.Stamp"},
    };
    AM_AUTO(AmBinder) mirror = mirror_new();

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        AM_AUTO(char) result = invoke(mirror, cases[i][0], (const char *[]){cases[i][1], cases[i][2], NULL});
        const bool whole = !cases[i][2] && !text_skip_prefix(result, "error");

        cr_expect(whole ? text_equal(result, cases[i][3]) : strstr(result, cases[i][3]) != NULL, "%s: %s", cases[i][0],
                  result);
    }
}

Test(invoke, methods_are_listed_with_their_codes_and_signatures) {
    AM_AUTO(AmBinder) mirror = mirror_new();
    AM_AUTO(json_object) list = NULL;

    cr_assert_eq(call_list_methods(mirror, &list, NULL), 0);
    cr_assert_str_eq(json_object_to_json_string_ext(json_object_array_get_idx(list, 9), JSON_C_TO_STRING_PLAIN),
                     "{\"name\":\"maybeString\",\"code\":10,\"oneway\":false,"
                     "\"signature\":\"@nullable String maybeString(@nullable String a)\"}");
    cr_assert_not_null(
        strstr(json_object_to_json_string(list), "int[2][3] matrix(int[2][3] a, out int[2][3] b, inout int[2][3] c)"));
}

/* Answers every call with a parcelable that has no fields. */
static int reply_empty(void *userdata UNUSED, uint32_t code UNUSED, AmParcel *request UNUSED, AmParcel *reply,
                       AmError *error UNUSED) {
    return am_parcel_write_bool(reply, true) ?: am_parcel_begin_section(reply) ?: am_parcel_end_section(reply);
}

/* Calls `T f()` of an object whose only type, T, is `declaration`. */
static void assert_described(const char *declaration, const char *expected) {
    AM_AUTO(char) description =
        text_format("{'version':1,'methods':[{'name':'f','code':1,'arguments':[],'result':{'type':'T'}}],"
                    "'types':{'T':%s}}",
                    declaration);
    for (char *quote = description; (quote = strchr(quote, '\''));)
        *quote = '"';

    const AmBinderClass binder_class = {
        .size = sizeof(binder_class), .descriptor = "I", .on_transact = reply_empty, .description = description};
    AM_AUTO(AmBinder) binder = am_binder_new(&binder_class, NULL);
    AM_AUTO(char) result = invoke(binder, "f", (const char *[]){NULL});

    cr_expect_not_null(strstr(result, expected), "%s: %s", declaration, result);
}

Test(invoke, a_description_is_not_trusted) {
    static const char *const malformed[] = {
        "null",
        "[",
        "{'kind':'class'}",
        "{'kind':'enum','backing':'String'}",
        "{'kind':'parcelable','fields':7}",
        "{'kind':'parcelable','fields':[null]}",
        "{'kind':'parcelable','fields':[{'type':'int'}]}",
        "{'kind':'parcelable','fields':[{'name':'a','type':'Gone'}]}",
        "{'kind':'parcelable','fields':[{'name':'a','type':{'array':'int','length':-1}}]}",
        "{'kind':'parcelable','fields':[{'name':'a','type':{'array':{'array':'int','length':65536},'length':65536}}]}",
        "{'kind':'parcelable','fields':[{'name':'a','type':'int','default':'x'}]}",
        "{'kind':'parcelable','fields':[{'name':'a','type':'ParcelFileDescriptor','default':{'read':'/dev/null'}}]}",
    };

    for (size_t i = 0; i < ARRAY_SIZE(malformed); i++)
        assert_described(malformed[i], "error: the description of I is malformed");
    assert_described("{'kind':'parcelable','fields':[{'name':'a','type':'T'},{'name':'b','type':'int','default':3}]}",
                     "{'a':null,'b':3}");
    assert_described("{'kind':'parcelable','fields':[{'name':'a','type':{'array':'Bundle','length':4000000}}]}",
                     "past a limit");
    assert_described("{'kind':'opaque'}", "'<T>'");
}

Test(invoke, an_object_without_a_description_says_so) {
    AM_AUTO(AmBinder) token = am_binder_new(NULL, NULL);
    AM_AUTO(char) result = invoke(token, "f", (const char *[]){NULL});

    cr_assert_not_null(strstr(result, "does not describe its methods"), "%s", result);
}

Test(invoke, every_kind_of_bundle_value_has_a_json_form) {
    AM_AUTO(AmValueList) list = am_value_list_new();
    AM_AUTO(AmBinder) token = am_binder_new(NULL, NULL);
    AM_AUTO(json_object) json = NULL;
    AmValue *const values[] = {
        am_value_new_char('c'),
        am_value_new_int16(-2),
        am_value_new_bytes((const uint8_t[]){1, 255}, 2),
        am_value_new_bool_array((const bool[]){true}, 1),
        am_value_new_int32_array(NULL, 0),
        am_value_new_int64_array((const int64_t[]){7, 8}, 2),
        am_value_new_float_array((const float[]){0.1F, __builtin_inff()}, 2),
        am_value_new_double_array((const double[]){3}, 1),
        am_value_new_string_array((const char *[]){NULL, "s"}, 2),
        am_value_new_binder(token),
    };

    for (size_t i = 0; i < ARRAY_SIZE(values); i++)
        cr_assert_eq(am_value_list_take(list, values[i]), 0);
    cr_assert_eq(value_list_to_json(list, &json), 0);
    cr_assert_str_eq(json_object_to_json_string_ext(json, JSON_C_TO_STRING_PLAIN),
                     "[\"c\",-2,[1,-1],[true],[],[7,8],[0.1,\"Infinity\"],[3.0],[null,\"s\"],\"<binder>\"]");
}
