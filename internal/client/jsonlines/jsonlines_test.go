package jsonlines

import (
	"bufio"
	"errors"
	"io"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/ctconf/ct/internal/member"
)

// echo is a conference that repeats what is said, and refuses all else.
type echo chan member.Event

func (e echo) Events() <-chan member.Event { return e }
func (echo) Stale() <-chan struct{}        { return nil }
func (echo) Snapshot() member.Snapshot     { return member.Snapshot{Me: "me"} }

func (e echo) Do(command member.Command) error {
	say, ok := command.(member.Say)
	if !ok {
		return errors.New("refused")
	}
	e <- member.Notify{Text: say.Text}
	return nil
}

// serve returns the first n lines of output after the ready event.
func serve(t *testing.T, input string, n int) (lines []string) {
	client := make(echo, 16)
	client <- member.Ready{Me: "me", Bus: 7}
	output, out := io.Pipe()
	ended := make(chan error)
	go func() { ended <- Serve(client, strings.NewReader(input), out) }()
	for scanner := bufio.NewScanner(output); len(lines) <= n && scanner.Scan(); {
		lines = append(lines, scanner.Text())
	}
	close(client)
	if err := <-ended; err != nil || lines[0] != `{"event":"ready","me":"me","bus":7}` {
		t.Fatalf("Serve wrote %q and returned %v", lines, err)
	}
	return lines[1:]
}

func TestInputAsPeopleSaveIt(t *testing.T) {
	const clean = `{"cmd":"say","text":"é"}`
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean + "\r\n")
	for _, input := range []string{clean, "\uFEFF" + clean + "\r\n", "\n \n  " + clean + " \n", utf16} {
		if got := serve(t, input, 1)[0]; got != `{"event":"notify","text":"é"}` {
			t.Errorf("%q gives %s", input, got)
		}
	}
}

func TestBadLinesAreAnsweredInOrder(t *testing.T) {
	cases := [][2]string{
		{"status", "not a JSON object"},
		{`[1]`, "not a JSON object"},
		{`null`, "must be one of"},
		{`{"cmd":7}`, "must be one of"},
		{`{"cmd":"mic"}`, `needs the field \"on\"`},
		{`{"cmd":"mic","on":"yes"}`, "true or false"},
		{`{"cmd":"say","too":"bob","text":"secret"}`, `unknown field \"too\"`},
		{`{"cmd":"poll","label":"x","args":{"a":[null]}}`, "may not hold null"},
		{`{"cmd":"poll","label":"x","args":{"a":1e999}}`, "finite"},
		{`{"cmd":"say","text":"` + strings.Repeat("x", 3*maxLine) + `"}`, "longer than"},
		{"{\"cmd\":\"say\",\"text\":\"caf\xe9\"}", "0xE9 after"},
		{`{"cmd":"say","text":"caf\udce9"}`, "surrogate"},
		{"{\x00}\x00", "UTF-16"},
		{`{"cmd":"say","text":"\ud83d\ude00 \\udce9 \ufffd ` + "\uFFFD" + `"}`, `"notify"`},
		{`{"cmd":"quit"}`, `{"event":"error","message":"refused"}`},
		{`{"cmd":"say","text":"on"}`, `"notify"`},
		{`{"cmd":"status"}`, `{"event":"status","me":"me","vars":{},"members":[],"queue":[],`},
	}
	var input string
	for _, c := range cases {
		input += c[0] + "\n"
	}
	for i, got := range serve(t, input, len(cases)) {
		if !strings.Contains(got, cases[i][1]) {
			t.Errorf("%.60s gives %.200s, want %s", cases[i][0], got, cases[i][1])
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(`{"cmd":"poll","label":"Request Floor","args":{"a":[1,{"b":true}]}}`)
	f.Add(`{"cmd":"aside","with":["bob"]}`)
	f.Fuzz(func(t *testing.T, line string) {
		command, err := parse([]byte(line))
		if err != nil || command == nil {
			return
		}
		encoded, err := encode(command)
		if again, _ := parse(encoded); err != nil || !reflect.DeepEqual(again, command) {
			t.Errorf("%s is written as %s (%v)", line, encoded, err)
		}
	})
}
