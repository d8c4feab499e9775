package jsonlines

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/ctconf/ct/internal/conference"
)

// A form is how one command is written.
type form struct {
	command  conference.Command // nil for status, which only asks
	required []string
}

var forms = map[string]form{
	"poll":     {conference.Poll{}, []string{"label"}},
	"vote":     {conference.Vote{}, []string{"poll", "vote"}},
	"withdraw": {conference.Withdraw{}, []string{"poll"}},
	"floor":    {conference.Floor{}, []string{"want"}},
	"mic":      {conference.Mic{}, []string{"on"}},
	"volume":   {conference.Volume{}, []string{"member", "percent"}},
	"say":      {conference.Say{}, []string{"text"}},
	"suspend":  {conference.Suspend{}, nil},
	"resume":   {conference.Resume{}, nil},
	"aside":    {conference.Aside{}, []string{"with"}},
	"return":   {conference.Return{}, nil},
	"invite":   {conference.Invite{}, []string{"who"}},
	"revoke":   {conference.Revoke{}, []string{"invitation"}},
	"answer":   {conference.Answer{}, []string{"invitation", "accept"}},
	"trace":    {conference.Trace{}, []string{"on"}},
	"status":   {},
	"quit":     {conference.Quit{}, nil},
}

// parse reads a command. A field that it does not know is an error: a misspelt
// "to" would otherwise send a private text to everyone.
func parse(text []byte) (conference.Command, error) {
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(text, &fields); err != nil {
		return nil, fmt.Errorf(`%.40q is not a JSON object such as {"cmd":"status"}`, text)
	}
	var name string
	json.Unmarshal(fields["cmd"], &name) // what is no string is no command
	form, known := forms[name]
	if !known {
		return nil, fmt.Errorf(`"cmd" is %q, and must be one of %s`, name, strings.Join(slices.Sorted(maps.Keys(forms)), ", "))
	}
	if form.command == nil {
		return nil, nil
	}
	for _, field := range form.required {
		if value, given := fields[field]; !given || string(value) == "null" {
			return nil, fmt.Errorf("%s needs the field %q", name, field)
		}
	}
	delete(fields, "cmd")
	rest, err := json.Marshal(fields)
	if err != nil {
		return nil, err
	}
	command := reflect.New(reflect.TypeOf(form.command))
	decoder := json.NewDecoder(bytes.NewReader(rest))
	decoder.DisallowUnknownFields()
	err = decoder.Decode(command.Interface())
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return nil, fmt.Errorf("%s: %q must be %s", name, wrong.Field, kindNames[wrong.Type.Kind()])
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %s", name, strings.TrimPrefix(err.Error(), "json: "))
	}
	return command.Elem().Interface().(conference.Command), nil
}

// encode writes a command as parse reads it.
func encode(command conference.Command) ([]byte, error) {
	for name, form := range forms {
		if reflect.TypeOf(form.command) == reflect.TypeOf(command) {
			return tagged("cmd", name, command)
		}
	}
	return nil, fmt.Errorf("%T has no name", command)
}

var kindNames = map[reflect.Kind]string{
	reflect.String:  "a string",
	reflect.Bool:    "true or false",
	reflect.Int:     "a whole number",
	reflect.Float64: "made of finite numbers",
	reflect.Slice:   "a list of strings",
	reflect.Map:     "an object",
}
