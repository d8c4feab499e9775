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

	"github.com/ctconf/ct/internal/member"
)

// A form is how one command is written.
type form struct {
	command  member.Command // nil for status, which only asks
	required []string
}

var forms = map[string]form{
	"poll":     {member.Poll{}, []string{"label"}},
	"vote":     {member.Vote{}, []string{"poll", "vote"}},
	"withdraw": {member.Withdraw{}, []string{"poll"}},
	"floor":    {member.Floor{}, []string{"want"}},
	"mic":      {member.Mic{}, []string{"on"}},
	"volume":   {member.Volume{}, []string{"member", "percent"}},
	"say":      {member.Say{}, []string{"text"}},
	"suspend":  {member.Suspend{}, nil},
	"resume":   {member.Resume{}, nil},
	"aside":    {member.Aside{}, []string{"with"}},
	"return":   {member.Return{}, nil},
	"invite":   {member.Invite{}, []string{"who"}},
	"revoke":   {member.Revoke{}, []string{"invitation"}},
	"answer":   {member.Answer{}, []string{"invitation", "accept"}},
	"trace":    {member.Trace{}, []string{"on"}},
	"status":   {},
	"quit":     {member.Quit{}, nil},
}

// parse reads a command. A field that it does not know is an error: a misspelt
// "to" would otherwise send a private text to everyone.
func parse(text []byte) (member.Command, error) {
	if err := checkLine(string(text)); err != nil {
		return nil, err
	}
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(text, &fields); err != nil {
		cause := ""
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			cause = ": " + syntax.Error()
		}
		return nil, fmt.Errorf(`%.40q is not a JSON object such as {"cmd":"status"}%s`, text, cause)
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
	return command.Elem().Interface().(member.Command), nil
}

// encode writes a command as parse reads it.
func encode(command member.Command) ([]byte, error) {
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
