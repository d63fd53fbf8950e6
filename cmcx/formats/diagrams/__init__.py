"""State diagrams: Graphviz DOT, Mermaid and PlantUML, and the labels that they share."""
