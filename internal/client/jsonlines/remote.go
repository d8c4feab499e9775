package jsonlines

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ctconf/ct/internal/member"
)

// A Remote is a member that runs in another process, and listens on a socket.
type Remote struct {
	socket string
	bus    int
}

// Find returns the one member that listens in dir, and has the name and the bus
// unless those are zero.
func Find(dir, name string, bus int) (Remote, error) {
	found := slices.DeleteFunc(running(dir), func(r Remote) bool {
		return name != "" && filepath.Base(r.socket) != socketName(name, r.bus) || bus != 0 && r.bus != bus
	})
	switch {
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1:
		return Remote{}, errors.New("several members are running, so choose one with --name or --bus:" + describe(found))
	}
	if others := running(dir); len(others) > 0 {
		return Remote{}, errors.New("no such member is running, but these are:" + describe(others))
	}
	return Remote{}, errors.New("no member is running: start ct join first, as this user and with this CT_HOME")
}

func running(dir string) (members []Remote) {
	entries, _ := os.ReadDir(dir) // no folder, no members
	for _, entry := range entries {
		number, _, _ := strings.Cut(entry.Name(), "-")
		bus, err := strconv.Atoi(number)
		if err != nil || filepath.Ext(entry.Name()) != ".sock" {
			continue
		}
		socket := filepath.Join(dir, entry.Name())
		if conn, err := net.DialTimeout("unix", socket, patience); err == nil {
			conn.Close()
			members = append(members, Remote{socket, bus})
		}
	}
	return members
}

// describe gives each member a line.
func describe(members []Remote) (text string) {
	for _, r := range members {
		text += fmt.Sprintf("\n  bus %d", r.bus)
		now, _ := r.status() // one that does not answer has only its bus
		if i := slices.IndexFunc(now.Members, func(p member.Person) bool { return p.ID == now.Me }); i >= 0 {
			text += fmt.Sprintf(": %s in %v", now.Members[i].Name, now.Vars["title"])
		}
	}
	return text
}

// Tell carries out the words of ct ctl, and asks the member for whatever they
// leave out. The answer is empty unless they are a question.
func (r Remote) Tell(words []string) ([]byte, error) {
	verb, rest := words[0], words[1:]
	if strings.HasPrefix(verb, "{") && len(rest) == 0 {
		return r.send([]byte(strings.ReplaceAll(verb, "\n", " ")))
	}
	if form, known := forms[verb]; known && form.required == nil && len(rest) == 0 {
		return r.send(fmt.Appendf(nil, `{"cmd":%q}`, verb))
	}
	now, err := r.status()
	if err != nil {
		return nil, err
	}
	commands, err := interpret(verb, rest, now)
	if err != nil {
		return nil, err
	}
	for _, command := range commands {
		line, err := encode(command)
		if err == nil {
			_, err = r.send(line)
		}
		if err != nil {
			return nil, err
		}
	}
	return nil, nil
}

func (r Remote) status() (now status, err error) {
	answer, err := r.send([]byte(`{"cmd":"status"}`))
	if err == nil {
		err = json.Unmarshal(answer, &now)
	}
	return now, err
}

func (r Remote) send(command []byte) ([]byte, error) {
	conn, err := net.DialTimeout("unix", r.socket, patience)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	conn.SetDeadline(time.Now().Add(patience))
	if _, err := fmt.Fprintf(conn, "%s\n", command); err != nil {
		return nil, err
	}
	var answer struct{ Event, Message string }
	text, err := io.ReadAll(conn)
	if err == nil {
		err = json.Unmarshal(text, &answer)
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf("the member did not answer: %w", err)
	case answer.Event == failure{}.Kind():
		return nil, errors.New(answer.Message)
	case answer.Event == accepted{}.Kind():
		return nil, nil
	}
	return text, nil
}
