package member

import "fmt"

func (Ready) String() string     { return "You are in the conference" }
func (e Query) String() string   { return e.Text }
func (Closed) String() string    { return "" }
func (Turn) String() string      { return "" }
func (e Result) String() string  { return e.Text }
func (e Notify) String() string  { return e.Text }
func (e Warning) String() string { return e.Text }
func (State) String() string     { return "" }
func (e Moved) String() string   { return e.Text }
func (e Ended) String() string   { return e.Text }
func (e Traffic) String() string { return e.Text }

func (e Presence) String() string {
	switch e.Status {
	case statusLost:
		return e.Name + " is no longer heard from"
	case statusWaiting:
		return e.Name + " is waiting to be admitted"
	case statusRemoved:
		return e.Name + " is no longer a member"
	}
	return e.Name + " " + e.Status
}

func (e Text) String() string {
	if e.To != "" {
		return fmt.Sprintf("%s, in private: %s", e.Name, e.Text)
	}
	return e.Name + ": " + e.Text
}

func (e Delivery) String() string {
	if e.Delivered {
		return e.Name + " got your message"
	}
	return e.Name + " did not acknowledge your message"
}

func (e Invitation) String() string {
	if e.Aside {
		return e.Name + " asks you aside"
	}
	return fmt.Sprintf("%s invites you to %q", e.Name, e.Title)
}

func (e Progress) String() string {
	if e.Reason != "" {
		return fmt.Sprintf("Invitation, %s: %s (%s)", e.Name, e.Status, e.Reason)
	}
	return fmt.Sprintf("Invitation, %s: %s", e.Name, e.Status)
}
