"""Tables, text and JSON become an Instance, and back."""
