package jsonlines

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ctconf/ct/internal/member"
)

// A WordsError says that the words are no command.
type WordsError struct{ error }

// interpret turns the words of ct ctl into commands, for a member that stands as now.
func interpret(verb string, rest []string, now status) ([]member.Command, error) {
	one := func(c member.Command, err error) ([]member.Command, error) {
		return []member.Command{c}, err
	}
	switch {
	case (verb == "press" || verb == "release") && len(rest) == 0:
		floor := member.Floor{Want: verb == "press"}
		if !now.Audio {
			return one(floor, nil)
		}
		mic := member.Mic{On: floor.Want}
		if now.MayTalk && !now.WantsFloor {
			return one(mic, nil) // this policy lets one talk without asking
		}
		return []member.Command{mic, floor}, nil
	case verb == "floor":
		want, err := toggle(rest, now.WantsFloor)
		return one(member.Floor{Want: want}, err)
	case verb == "mic":
		on, err := toggle(rest, now.Mic)
		return one(member.Mic{On: on}, err)
	case verb == "say" && len(rest) > 0:
		return one(member.Say{Text: strings.Join(rest, " ")}, nil)
	case verb == "vote" && (len(rest) == 0 || !slices.Contains([]string{"yes", "no", "abstain"}, rest[0])):
		return nil, WordsError{errors.New("vote yes, no or abstain")}
	case verb == "vote" && len(rest) == 2:
		return one(member.Vote{Vote: rest[0], Poll: rest[1]}, nil)
	case verb == "vote" && len(rest) == 1:
		poll, err := theQuestion(now.Polls)
		return one(member.Vote{Vote: rest[0], Poll: poll}, err)
	case verb == "poll" && len(rest) > 0:
		args, err := parseArgs(rest[0], rest[1:], now.Menu)
		return one(member.Poll{Label: rest[0], Args: args}, err)
	case verb == "say":
		return nil, WordsError{errors.New("TEXT is missing")}
	case verb == "poll":
		return nil, WordsError{errors.New("LABEL is missing")}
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

// parseArgs reads NAME=VALUE words. It checks them against the menu, since the
// poll's own failure would come only after ct ctl had succeeded.
func parseArgs(label string, words []string, menu []member.Item) (member.Vars, error) {
	var declared []member.Arg
	if i := slices.IndexFunc(menu, func(item member.Item) bool { return item.Label == label }); i >= 0 {
		declared = menu[i].Args
	}
	args := member.Vars{}
	for _, word := range words {
		name, text, ok := strings.Cut(word, "=")
		if !ok {
			return nil, WordsError{fmt.Errorf("%q is not NAME=VALUE; put quotes around a label of several words", word)}
		}
		arg := member.Arg{Name: name}
		if i := slices.IndexFunc(declared, func(a member.Arg) bool { return a.Name == name }); i >= 0 {
			arg = declared[i]
		} else if declared != nil {
			return nil, WordsError{fmt.Errorf("%s takes %s, not %q", label, synopsis(declared), name)}
		}
		value, err := arg.Parse(text)
		if err != nil {
			return nil, WordsError{err}
		}
		if value != (member.Value{}) {
			args[name] = value
		}
	}
	for _, arg := range declared {
		if _, given := args[arg.Name]; !given && !arg.Optional {
			return nil, WordsError{fmt.Errorf("%s takes %s", label, synopsis(declared))}
		}
	}
	return args, nil
}

// synopsis writes arguments as in "text=TEXT [majority=simple|two-thirds]".
func synopsis(args []member.Arg) string {
	var words []string
	for _, arg := range args {
		word := arg.Name + "=" + strings.ToUpper(arg.Kind)
		if arg.Kind == "choice" {
			word = arg.Name + "=" + strings.Join(arg.Choices, "|")
		}
		if arg.Optional {
			word = "[" + word + "]"
		}
		words = append(words, word)
	}
	return strings.Join(words, " ")
}
