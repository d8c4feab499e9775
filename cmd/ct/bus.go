package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/ctconf/ct/confbus"
)

func busCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "bus",
		Short: "Send and watch messages on a conference bus",
		Long:  "The bus joins ct to the media tools on this machine. ct join shows its number, or takes one with --bus.",
	}
	cmd.AddCommand(busSendCommand(), busListenCommand())
	return cmd
}

func busSendCommand() *cobra.Command {
	var number int
	cmd := &cobra.Command{
		Use:     "send --bus N WORD...",
		Short:   "Send one message",
		Example: "  ct bus send --bus 7 request_floor",
		Args:    textArgs(someArgs("WORD")),
		RunE: func(_ *cobra.Command, words []string) error {
			bus, err := confbus.Open(number)
			if err != nil {
				return err
			}
			defer bus.Close()
			return bus.Send(words[0], words[1:]...)
		},
	}
	busFlag(cmd, &number)
	cmd.MarkFlagRequired("bus")
	return cmd
}

func busListenCommand() *cobra.Command {
	var number int
	var hello bool
	cmd := &cobra.Command{
		Use:     "listen --bus N",
		Short:   "Print each message as a line, quoted as a Tcl list",
		Example: "  ct bus listen --bus 7 --hello",
		Args:    exactArgs(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			bus, err := confbus.Open(number)
			if err != nil {
				return err
			}
			defer bus.Close()
			context.AfterFunc(cmd.Context(), func() { bus.Close() })
			if hello {
				err = bus.Send("hello")
			}
			for err == nil {
				var message confbus.Message
				if message, err = bus.Receive(); err == nil {
					_, err = fmt.Fprintln(cmd.OutOrStdout(), message)
				}
			}
			if cmd.Context().Err() != nil {
				return nil
			}
			return err
		},
	}
	busFlag(cmd, &number)
	cmd.MarkFlagRequired("bus")
	cmd.Flags().BoolVar(&hello, "hello", false, "ask for the current state first")
	return cmd
}
