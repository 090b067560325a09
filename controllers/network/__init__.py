"""The controllers' model of thermal transport. The plant has its own."""
