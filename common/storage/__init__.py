"""What grnfit writes and reads back: tables, arrays and run folders."""
