package policy

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

var (
	// nilError is what Lua says of a name that is not defined, without naming it.
	nilError = regexp.MustCompile(`^([^:]+):(\d+): attempt to (?:index a nil value|call a value that is not a function)`)
	leftOut  = regexp.MustCompile(`(?:^|[^\w.:])((?:io|os|debug|coroutine|package)\.\w+|load(?:file|string)?|dofile|[gs]etfenv|collectgarbage|string\.dump|math\.random(?:seed)?)\s*[("{]`)
	argument = regexp.MustCompile(`(?:^|[^\w.])([sp])\.\w`)
)

// hint adds the likely cause to an error about a missing name, going by its line.
func (s *script) hint(err error) error {
	if err == nil {
		return nil
	}
	place := nilError.FindStringSubmatch(err.Error())
	if place == nil {
		return err
	}
	number, _ := strconv.Atoi(place[2])
	lines := strings.Split(s.bundle.Files[place[1]], "\n")
	if number < 1 || number > len(lines) {
		return err
	}
	if name := leftOut.FindStringSubmatch(lines[number-1]); name != nil {
		return fmt.Errorf("%s:%d: there is no %s here: a policy must give every member the same answers, and cannot reach the host", place[1], number, name[1])
	}
	if name := argument.FindStringSubmatch(lines[number-1]); name != nil && s.loading() {
		return fmt.Errorf("%w; %s exists only inside a function(s, p)", err, name[1])
	}
	return err
}
