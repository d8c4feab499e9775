package jsonlines

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/ctconf/ct/internal/conference"
)

// A WordsError says that the words are no command.
type WordsError struct{ error }

// FromWords turns the words of ct ctl into commands for the member on a socket.
// It asks that member for whatever the words leave out.
func FromWords(words []string, socket string) ([][]byte, error) {
	verb, rest := words[0], words[1:]
	if strings.HasPrefix(verb, "{") && len(rest) == 0 {
		return [][]byte{[]byte(strings.ReplaceAll(verb, "\n", " "))}, nil
	}
	if form, known := forms[verb]; known && form.required == nil && len(rest) == 0 {
		return [][]byte{fmt.Appendf(nil, `{"cmd":%q}`, verb)}, nil
	}
	var now status
	answer, err := Send(socket, []byte(`{"cmd":"status"}`))
	if err == nil {
		err = json.Unmarshal(answer, &now)
	}
	if err != nil {
		return nil, err
	}
	commands, err := interpret(verb, rest, now)
	var lines [][]byte
	for _, command := range commands {
		line, encodeErr := encode(command)
		lines, err = append(lines, line), errors.Join(err, encodeErr)
	}
	return lines, err
}

func interpret(verb string, rest []string, now status) ([]conference.Command, error) {
	one := func(c conference.Command, err error) ([]conference.Command, error) {
		return []conference.Command{c}, err
	}
	switch {
	case (verb == "press" || verb == "release") && len(rest) == 0:
		floor := conference.Floor{Want: verb == "press"}
		if !now.Audio {
			return one(floor, nil)
		}
		mic := conference.Mic{On: floor.Want}
		if now.MayTalk && !now.WantsFloor {
			return one(mic, nil) // this policy lets one talk without asking
		}
		return []conference.Command{mic, floor}, nil
	case verb == "floor":
		want, err := toggle(rest, now.WantsFloor)
		return one(conference.Floor{Want: want}, err)
	case verb == "mic":
		on, err := toggle(rest, now.Mic)
		return one(conference.Mic{On: on}, err)
	case verb == "say" && len(rest) > 0:
		return one(conference.Say{Text: strings.Join(rest, " ")}, nil)
	case verb == "vote" && len(rest) == 2:
		return one(conference.Vote{Vote: rest[0], Poll: rest[1]}, nil)
	case verb == "vote" && len(rest) == 1:
		poll, err := theQuestion(now.Polls)
		return one(conference.Vote{Vote: rest[0], Poll: poll}, err)
	case verb == "poll" && len(rest) > 0:
		args, err := parseArgs(rest[0], rest[1:], now.Menu)
		return one(conference.Poll{Label: rest[0], Args: args}, err)
	}
	return nil, WordsError{fmt.Errorf("%q is no command", strings.Join(append([]string{verb}, rest...), " "))}
}

func toggle(words []string, now bool) (bool, error) {
	switch word := strings.Join(words, " "); word {
	case "":
		return !now, nil
	case "on", "off":
		return word == "on", nil
	default:
		return false, WordsError{fmt.Errorf("say on or off, not %q", word)}
	}
}

// theQuestion returns the one poll that awaits this member's vote.
func theQuestion(polls []openPoll) (string, error) {
	polls = slices.DeleteFunc(slices.Clone(polls), func(p openPoll) bool { return !p.Asked || p.Vote != "" })
	switch len(polls) {
	case 0:
		return "", errors.New("no question is waiting for your vote")
	case 1:
		return polls[0].Poll, nil
	}
	text := "several questions are waiting, so add the id of one:"
	for _, p := range polls {
		text += "\n" + p.Poll + " " + p.Text
	}
	return "", errors.New(text)
}

func parseArgs(label string, words []string, menu []conference.Item) (conference.Vars, error) {
	var declared []conference.Arg
	if i := slices.IndexFunc(menu, func(item conference.Item) bool { return item.Label == label }); i >= 0 {
		declared = menu[i].Args
	}
	args := conference.Vars{}
	for _, word := range words {
		name, text, ok := strings.Cut(word, "=")
		if !ok {
			return nil, WordsError{fmt.Errorf("%q is not NAME=VALUE; put quotes around a label of several words", word)}
		}
		arg := conference.Arg{Name: name}
		if i := slices.IndexFunc(declared, func(a conference.Arg) bool { return a.Name == name }); i >= 0 {
			arg = declared[i]
		}
		var err error
		if args[name], err = arg.Parse(text); err != nil {
			return nil, WordsError{err}
		}
	}
	return args, nil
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
